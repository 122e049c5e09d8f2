import subprocess
import sys

import nearmatch as nm


def test_importing_loads_no_heavy_library():
    heavy = "{'lark', 'neo4j', 'networkx', 'pandas', 'rich', 'scipy', 'typer'}"
    program = f"import sys, nearmatch; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_every_public_error_is_a_nearmatch_error():
    public = [getattr(nm, name) for name in nm.__all__]
    errors = [value for value in public if isinstance(value, type) and issubclass(value, BaseException)]
    assert len(errors) > 5
    assert all(issubclass(error, nm.NearMatchError) for error in errors)
