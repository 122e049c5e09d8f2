"""`nearmatch plugin`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def install(
    neo4j_home: Annotated[
        Path, Option(metavar="DIR", envvar="NEO4J_HOME", help="The server's home, such as /var/lib/neo4j.")
    ],
    plugins: Annotated[
        Path | None, Option(metavar="DIR", help="Its plugins folder. [default: as its neo4j.conf says]")
    ] = None,
    python: Annotated[
        Path | None, Option(metavar="PATH", help="The Python that runs the engine. [default: this one]")
    ] = None,
    jar: Annotated[
        Path | None, Option(metavar="FILE", help="A jar from `plugin jar`, if this install holds none.")
    ] = None,
    conf: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            envvar="NEO4J_CONF",
            help="The folder of its neo4j.conf, if that is neither conf in its home nor /etc/neo4j.",
        ),
    ] = None,
) -> None:
    """Add the Cypher procedures to an existing Neo4j server, or upgrade them."""
    from nearmatch.jar.install import install_plugin

    installed = install_plugin(neo4j_home, python=python, plugins=plugins, jar=jar, conf=conf)
    print(f"Installed nearmatch {installed.version} as {installed.jar}")
    print(f"Its settings are in {installed.settings}")
    if installed.not_checked:
        print("\nNot checked:", *installed.not_checked, sep="\n- ")
    print("\nLeft to do:")
    for number, step in enumerate(installed.left_to_do, start=1):
        print(f"{number}. {step}")


def jar() -> None:
    """Print the path of the procedures' jar, which serves every server. It is compiled if there is none."""
    from nearmatch.jar.build import built_jar

    print(built_jar())
