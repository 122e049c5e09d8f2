"use strict";
// Text from the data is only ever set as text, never as markup.

const find = (selector, root = document) => root.querySelector(selector);
const data = JSON.parse(find("#data").textContent);
const pictures = [...document.querySelectorAll(".picture")].map((template) => find("svg", template.content));
const total = data.counts.reduce((a, b) => a + b, 0);
const [CARDS_PER_PAGE, LINKS_PER_PAGE] = [12, 8];
const menus = ["distance", "relationship", "reason"];
const filters = { distance: null, relationship: null, reason: null, link: null };

const number = (value) => value.toLocaleString("en-US");
const counted = (value, one, many = `${one}s`) => `${number(value)} ${value === 1 ? one : many}`;
const distanceName = (distance) => (data.weighted ? `Distance ${distance}` : distance ? `${distance} missing` : "Exact");
const arrow = (link) => `${link.type ? `–[:${link.type}]` : "–"}${link.directed ? "→" : "–"}`;
const factsOf = ({ name, id, properties }) =>
  [...(id === name ? [] : [["id", id]]), ...Object.entries(properties)].map((fact) => fact.join(": "));

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function say(selector, text) {
  Object.assign(find(selector), { textContent: text, hidden: !text });
}

/** Returns a function that shows a list from its first page, with buttons in `nav` to turn the pages. */
function pager(nav, size, draw) {
  let [items, page] = [[], 0];
  const last = () => Math.max(Math.ceil(items.length / size) - 1, 0);
  const range = make("span", { role: "status" });
  const turns = [
    ["«", "First page", () => 0],
    ["‹", "Previous page", () => Math.max(page - 1, 0)],
    ["›", "Next page", () => Math.min(page + 1, last())],
    ["»", "Last page", last],
  ];
  const buttons = turns.map(([sign, title, to]) =>
    make("button", { title, ariaLabel: title, onclick: () => turn(to()) }, sign),
  );
  nav.append(range, ...buttons);

  function turn(to) {
    page = to;
    const shown = items.slice(page * size, (page + 1) * size);
    const first = page * size + 1;
    range.textContent = `${number(first)}–${number(first + shown.length - 1)} of ${number(items.length)}`;
    buttons.forEach((button, at) => Object.assign(button, { disabled: turns[at][2]() === page, hidden: !last() }));
    nav.hidden = !items.length;
    draw(shown);
  }

  return (list) => {
    items = list;
    turn(0);
  };
}

// The summary

function showSummary() {
  const { nodes, relationships } = data.graph;
  const kind = data.unique ? "unique match" : "match";
  const most = data.weighted ? `a weight of ${data.maxMissing}` : counted(data.maxMissing, "relationship");
  const allowed = data.maxMissing || data.weighted ? `up to ${most}` : "nothing";
  find("#summary").append(
    make("b", {}, `${data.stoppedBy ? "At least " : ""}${counted(total, kind, `${kind}es`)}`),
    ` with ${allowed} missing, among ${counted(nodes, "node")} and ${counted(relationships, "relationship")}.`,
  );
  find("#pattern pre").textContent = data.pattern;
  if (data.stoppedBy) {
    const text = `Incomplete: the search was stopped by its ${data.stoppedBy}.`;
    say("#incomplete", `${text} The counts and links here cover only the matches that it found.`);
  }
}

const bars = [];

function showBars(selector, rows) {
  const most = Math.max(1, ...rows.map((row) => row.count));
  for (const { label, count, tone, wanted } of rows) {
    const bar = make("span", { className: "bar" });
    bar.style.width = count ? `max(2px, ${(100 * count) / most}%)` : "0";
    const chosen = () => Object.entries(wanted).every(([name, value]) => filters[name] === value);
    const onclick = () => choose(chosen() ? {} : wanted);
    const parts = [make("span", { className: "what" }, ...label), bar, make("span", {}, number(count))];
    const button = make("button", { className: tone, title: "Show these matches", onclick }, ...parts);
    bars.push({ button, chosen });
    find(selector).append(button);
  }
}

function showCounts() {
  const distances = data.counts.slice(0, data.weighted ? undefined : data.relationships.length + 1).map((count, distance) => ({
    label: [distanceName(distance)],
    tone: distance ? "" : "exact",
    wanted: { distance },
    count,
  }));
  document.body.style.setProperty("--figures", `${1.15 * number(total).length}ch`);
  showBars("#counts", distances);
  const lacks = data.lacking.flatMap((counts, relationship) =>
    counts.map((count, reason) => ({
      label: lackOf(relationship, reason),
      tone: data.reasons[reason][0],
      wanted: { relationship, reason },
      count,
    })),
  );
  const occurring = lacks.filter((row) => row.count);
  showBars("#lacking .bars", occurring);
  find("#lacking").hidden = !occurring.length;
  if (data.symmetric) {
    say("#lacking .hint", "Symmetric matches count once, in the form with the lowest ids.");
  }

  const lacked = data.relationships.map((name, r) => data.lacking[r].some(Boolean) && `Lacks ${name}`);
  const reasons = data.reasons.map(([, words], reason) => data.lacking.some((row) => row[reason]) && words);
  fillMenu("distance", "Any distance", distances.map((row) => row.count && row.label[0]));
  fillMenu("relationship", "Any relationship", lacked);
  fillMenu("reason", "Any reason", reasons);
}

function lackOf(relationship, reason, _note, values) {
  const [tone, words] = data.reasons[reason];
  const why = make("span", { className: `why ${tone}` }, words);
  return [make("code", {}, data.relationships[relationship]), " ", why, values ? `\n${values}` : ""];
}

// The missing links

const linkRows = new Map();

function showLinks() {
  const farthest = Math.max(1, ...data.links.map((link) => link.counts.findLastIndex(Boolean)));
  const further = Array.from({ length: farthest - 1 }, (_, at) => at + 2);
  const cell = (tag, className, content, title = "") => make(tag, { className, title }, content);
  const headings = [
    ...["Source", "Link", "Target"].map((name) => cell("th", "", name)),
    cell("th", "number", "Completes", "Matches that lack only this"),
    ...further.map((distance) => cell("th", "number", distanceName(distance), "Matches that it would bring nearer")),
  ];
  find("#links thead").append(make("tr", {}, ...headings));
  for (const link of data.links) {
    const [source, target] = link.ends.map((end) => data.nodes[end]);
    const row = make(
      "tr",
      { onclick: () => choose(filters.link === link ? {} : { link }) },
      cell("td", "node", source.name, factsOf(source).join("\n")),
      cell("td", "kind", arrow(link)),
      cell("td", "node", target.name, factsOf(target).join("\n")),
      cell("td", "number", make("button", { title: "Show these matches" }, number(link.counts[1]))),
      ...further.map((distance) => cell("td", "number", number(link.counts[distance]))),
    );
    linkRows.set(link, row);
  }
  const show = pager(find("#links nav"), LINKS_PER_PAGE, (rows) => find("#links tbody").replaceChildren(...rows));
  show([...linkRows.values()]);
  find("#links table").hidden = !data.links.length;
  const best = data.linkCount > data.links.length ? `The best ${data.links.length} of ${number(data.linkCount)}` : "Absent links";
  const none = data.maxMissing ? "None: no match lacks an absent link." : "None: the search let nothing be missing.";
  say("#links .hint", data.links.length ? `${best}, by the matches that each would complete.` : none);
}

// The matches

const texts = data.nodes.map((node) =>
  [node.name, node.id, ...Object.values(node.properties)].map((text) => text.toLowerCase()),
);
let terms = [];

/** A word is a node's whole name, id or property if any node has it so, and otherwise a part of one. */
function termsOf(query) {
  return (query.match(/(?:"[^"]*"?|[^\s"])+/g) ?? []).flatMap((word) => {
    const role = data.roles.findIndex((name) => word.startsWith(`${name}=`));
    const text = (role < 0 ? word : word.slice(data.roles[role].length + 1)).replaceAll('"', "").toLowerCase();
    const whole = texts.map((values) => values.includes(text));
    const nodes = whole.includes(true) ? whole : texts.map((values) => values.some((value) => value.includes(text)));
    return text ? [(node, at) => nodes[node] && (role < 0 || role === at)] : [];
  });
}

/** A path's length decides a match's shape, which has only some of the pattern's nodes and relationships. */
function drawn([images, lacks, , shape, kept]) {
  const [svg, { nodes, relationships }] = [pictures[shape].cloneNode(true), data.shapes[shape]];
  const partOf = (kind, relationship) => find(`[data-${kind}="${relationships.indexOf(relationship)}"]`, svg);
  const titled = (textContent) => Object.assign(document.createElementNS(svg.namespaceURI, "title"), { textContent });
  svg.ariaLabel = nodes.map((at) => data.nodes[images[at]]?.name ?? "no node").join(", ");
  svg.querySelectorAll(".box").forEach((box, place) => {
    const at = nodes[place];
    const node = data.nodes[images[at]];
    find(".text", box).textContent = node?.short ?? "no node";
    box.classList.toggle("absent", !node);
    box.classList.toggle("found", terms.some((term) => term(images[at], at)));
    if (node) box.append(titled([node.name, ...factsOf(node)].join("\n")));
  });
  for (const [relationship, reason, note, values] of lacks) {
    const [tone, words] = data.reasons[reason];
    const label = partOf("label", relationship);
    [label, partOf("line", relationship)].forEach((part) => part.classList.add(tone));
    find(".note", label).textContent = note ?? words;
    if (values) label.append(titled(values));
  }
  for (const [relationship, note, values] of kept) {
    const label = partOf("label", relationship);
    label.classList.add("valued");
    find(".note", label).textContent = note;
    label.append(titled(values));
  }
  for (const label of svg.querySelectorAll(".label:not(.absent, .predicate, .valued)")) {
    find(".note", label)?.remove();
    find(".text", label)?.setAttribute("y", 4);
  }
  return svg;
}

/** The template leaves room for the longest label, and the paper behind a shorter one would hide its line. */
function fitLabels() {
  const labels = [...document.querySelectorAll("#cards .label")];
  labels.forEach((label) => find("rect", label).setAttribute("display", "none"));
  const boxes = labels.map((label) => label.getBBox());
  labels.forEach((label, at) => {
    const { x, y, width, height } = boxes[at];
    const fitted = { x: x - 3, y: y - 1, width: width && width + 6, height: height + 2, display: "inline" };
    Object.entries(fitted).forEach(([name, value]) => find("rect", label).setAttribute(name, value));
  });
}

function card(row) {
  const [images, lacks, distance, shape, kept] = data.matches[row];
  const picture = pictures[shape];
  const tone = lacks.length ? data.reasons[Math.min(...lacks.map(([, reason]) => reason))][0] : "exact";
  const facts = data.shapes[shape].nodes.flatMap((at) => {
    const node = data.nodes[images[at]];
    const about = node ? [make("b", {}, node.name), ["", ...factsOf(node)].join(" · ")] : ["no node"];
    return [make("dt", {}, data.roles[at]), make("dd", {}, ...about)];
  });
  facts.push(...kept.flatMap(([r, , values]) => [make("dt", {}, data.relationships[r]), make("dd", {}, values)]));
  facts.push(...lacks.flatMap((lack) => [make("dt", {}, "lacks"), make("dd", {}, ...lackOf(...lack))]));
  const badge = make("span", { className: `badge ${tone}` }, distanceName(distance));
  return make(
    "article",
    { className: "card" },
    make("div", { className: "heading" }, badge, make("span", { className: "hint" }, `#${number(row + 1)}`)),
    picture ? drawn(data.matches[row]) : "",
    make("details", { open: !picture }, make("summary", {}, "Details"), make("dl", {}, ...facts)),
  );
}

const showMatches = pager(find("#matches nav"), CARDS_PER_PAGE, (rows) => {
  find("#cards").replaceChildren(...rows.map(card));
  fitLabels();
});

function fillMenu(name, any, choices) {
  const options = choices.flatMap((text, value) => (text ? [new Option(text, value)] : []));
  const menu = find(`#${name}`);
  menu.append(new Option(any, ""), ...options);
  menu.hidden = options.length < 2;
  menu.onchange = () => {
    filters[name] = menu.value === "" ? null : Number(menu.value);
    refresh();
  };
}

/** Replaces all filters, so that the matches shown are those that a bar or a link has counted. */
function choose(wanted) {
  Object.keys(filters).forEach((name) => (filters[name] = wanted[name] ?? null));
  find("#search").value = "";
  refresh();
  if (Object.keys(wanted).length) find("#matches").scrollIntoView();
}

function refresh() {
  const { distance, relationship, reason, link } = filters;
  const fits = (wanted, value) => wanted === null || wanted === value;
  terms = termsOf(find("#search").value);
  const rows = (link ? [...link.matches].sort((a, b) => a - b) : [...data.matches.keys()]).filter((row) => {
    const [images, lacks, own] = data.matches[row];
    return (
      fits(distance, own) &&
      ((relationship ?? reason) === null || lacks.some(([r, why]) => fits(relationship, r) && fits(reason, why))) &&
      terms.every((term) => images.some(term))
    );
  });
  showMatches(rows);

  menus.forEach((name) => (find(`#${name}`).value = filters[name] ?? ""));
  bars.forEach(({ button, chosen }) => (button.ariaPressed = chosen()));
  linkRows.forEach((row, its) => row.classList.toggle("chosen", its === link));
  const [source, target] = link?.ends.map((end) => data.nodes[end].name) ?? [];
  say("#link", link ? `Lacks ${source} ${arrow(link)} ${target}  ×` : "");
  find("#clear").hidden = !terms.length && Object.values(filters).every((value) => value === null);
  const among = total > data.matches.length ? `${number(data.matches.length)} matches in this page` : "matches";
  const nothing = data.stoppedBy ? "No match was found before the search stopped." : "Nothing matches this pattern.";
  say("#none", rows.length ? "" : total ? `None of the ${among} passes these filters.` : nothing);
}

showSummary();
showCounts();
showLinks();
if (total > data.matches.length) {
  const held = `This page holds ${number(data.matches.length)} of the ${number(total)} matches`;
  say("#sampled", `${held}: some at each distance, and some for each missing link. The filters search only those.`);
}
const widths = pictures.map((picture) => 0.72 * (picture?.width.baseVal.value ?? 0) + 30);
if (pictures.some(Boolean)) find("#cards").style.setProperty("--card", `${Math.max(290, ...widths)}px`);
const example = data.nodes[data.matches[0]?.[0].at(-1)]?.name.replace(/.*\s.*/, '"$&"');
const such = example?.length < 24 ? `, such as ${example} or ${data.roles.at(-1)}=${example}` : "";
Object.assign(find("#search"), { placeholder: `Filter by node${such}`, oninput: refresh });
find("#clear").onclick = () => choose({});
find("#link").onclick = () => {
  filters.link = null;
  refresh();
};
find(".filters").hidden = !total;
refresh();
