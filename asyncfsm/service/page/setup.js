// The side panel: the choice of graph, its summary, and the query.

import { ask } from "./api.js";
import { fileName } from "./command.js";
import { byId, counted, element, labelText, number, setText, showError, visible } from "./dom.js";

// A job that nobody follows for this long ends, unless it is detached.
const LINGER_SECONDS = 600;
const NUMBER_FIELDS = ["min_support", "max_vertices", "max_edges", "top", "examples"];

const [reading, query] = [byId("reading"), byId("query")];
let files = new Map();
let describing = new AbortController();
let isThresholdOurs = true;

export const fileOf = (name) => files.get(name) ?? fileName(name);

export async function listGraphs() {
  const graphs = await ask("graphs");
  files = new Map(graphs.map(({ name, file }) => [name, file]));
  const options = () => graphs.map(({ name }) => new Option(shownName(name), name));
  const [graph, vertices] = [byId("graph").value, byId("vertices").value];
  byId("graph").replaceChildren(...options());
  byId("vertices").replaceChildren(new Option("none", ""), ...options());
  if (graph) setValue(byId("graph"), graph);
  setValue(byId("vertices"), vertices);
}

/** Shows the graph's summary, and returns its commonest labels. */
export async function describeGraph() {
  describing.abort();
  const { signal } = (describing = new AbortController());
  byId("summary").hidden = true;
  byId("thresholds").replaceChildren();
  showError("graph-error", null);
  if (!byId("graph").value) return [];
  setText("graph-status", "Reading the graph…");
  try {
    const info = (await ask("info", source(), { signal })).find(({ type }) => type === "info");
    if (info) showSummary(info);
    return info?.labels.map(({ label }) => label) ?? [];
  } catch (error) {
    showError("graph-error", error);
    return [];
  } finally {
    if (!signal.aborted) setText("graph-status", "");
  }
}

export function mineRequest() {
  const fields = { ...source(), ...fieldsOf(query) };
  return fields.detach ? fields : { ...fields, linger: LINGER_SECONDS };
}

/** Sets the forms as they were for a job. Returns whether that is another graph. */
export function showRequest(request) {
  const before = JSON.stringify(source());
  setValue(byId("graph"), request.graph);
  for (const input of [...reading.elements, ...query.elements].filter(({ name }) => name)) {
    if (input.type === "checkbox") input.checked = Boolean(request[input.name]);
    else setValue(input, request[input.name] ?? "");
  }
  isThresholdOurs = false;
  markThreshold();
  return before !== JSON.stringify(source());
}

/** Rewords a refusal with the form's labels, and focuses the field that it names. */
export function showRefusal(error) {
  const named = [];
  const message = error.message.replace(/\b(?:[a-z]+_[a-z_]+|top)\b/g, (name) => {
    const input = query.elements[name];
    if (input) named.push(input);
    return input ? `“${input.labels[0].textContent.trim()}”` : name;
  });
  named[0]?.closest("details")?.setAttribute("open", "");
  named[0]?.focus();
  showError("query-error", { name: error.name, message });
}

export function watchForms(onGraphChange) {
  const changeGraph = () => {
    isThresholdOurs = true;
    onGraphChange();
  };
  const upload = (select, file) => file && uploadInto(select, file).then(changeGraph, showFailure);
  byId("graph").addEventListener("change", changeGraph);
  reading.addEventListener("change", onGraphChange);
  reading.addEventListener("submit", (event) => event.preventDefault());
  query.elements.min_support.addEventListener("input", () => {
    isThresholdOurs = false;
    markThreshold();
  });
  const pickers = [["choose", "file", "graph"], ["choose-vertices", "vertices-file", "vertices"]];
  for (const [button, input, select] of pickers.map((ids) => ids.map(byId))) {
    button.addEventListener("click", () => input.click());
    input.addEventListener("change", () => {
      upload(select, input.files[0]);
      input.value = "";
    });
  }
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") upload(byId("graph"), event.dataTransfer.files[0]);
    });
  }
}

async function uploadInto(select, file) {
  showError("graph-error", null);
  setText("graph-status", `Uploading ${visible(file.name)}…`);
  const [{ name }] = await ask("upload", { name: file.name }, { file });
  await listGraphs();
  if (select.id === "graph") setValue(byId("vertices"), "");
  setValue(select, name);
}

function showFailure(error) {
  setText("graph-status", "");
  showError("graph-error", error);
}

function showSummary(info) {
  const facts = { vertices: info.vertex_count, edges: info.edge_count, labels: info.label_count };
  const fact = ([name, count]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, number(count)));
  byId("facts").replaceChildren(...Object.entries(facts).map(fact));
  const label = ({ label, count }) => `${labelText(label).slice(0, 30)}\u00a0(${number(count)})`;
  setText("commonest", `Commonest: ${info.labels.slice(0, 4).map(label).join(", ")}`);
  setText("notes", info.notes.map((note) => `Note: ${visible(note)}`).join("\n"));
  byId("summary").hidden = false;
  const buttons = info.thresholds.map(({ min_support: value, edge_patterns: edges }) => {
    const title = `${counted(edges, "single edge")} at this support`;
    const button = element("button", { type: "button", value, title }, number(value));
    button.addEventListener("click", () => chooseThreshold(value));
    return button;
  });
  if (!buttons.length) return;
  byId("thresholds").replaceChildren(element("span", { className: "hint" }, "Try"), ...buttons);
  if (isThresholdOurs) chooseThreshold(buttons[Math.floor((buttons.length - 1) / 2)].value);
  markThreshold();
}

function chooseThreshold(value) {
  query.elements.min_support.value = value;
  markThreshold();
}

function markThreshold() {
  for (const button of byId("thresholds").querySelectorAll("button")) {
    button.ariaPressed = button.value === query.elements.min_support.value.trim();
  }
}

const source = () => ({ graph: byId("graph").value, ...fieldsOf(reading) });

function fieldsOf(form) {
  const fields = {};
  for (const { name, type, checked, value } of [...form.elements].filter(({ name }) => name)) {
    const text = type === "text" ? value.trim() : value;
    // The server checks everything, so what is not a number goes as it was typed.
    const isNumber = NUMBER_FIELDS.includes(name) && /^(\d+\.?\d*|\.\d+)$/.test(text);
    if (type === "checkbox") fields[name] = checked || undefined;
    else if (text) fields[name] = isNumber ? Number(text) : text;
  }
  return fields;
}

function setValue(input, value) {
  input.value = value;
  if (input.options && input.value !== value) input.add(new Option(shownName(value), value, false, true));
}

function shownName(name) {
  const file = fileName(name);
  return visible(file === name ? name : `${file} (upload ${name.slice(-64, -60)})`);
}
