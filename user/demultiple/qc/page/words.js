// The verdict, the warnings and the numbers. Users' words only ever become text.

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const classed = (made, className) => Object.assign(made, { className });

const TAG = String.raw`(-?\d+(?:\.\d+)?)(?: cable (\d+))?(?: line (\d+))?`;

/** A text in which every gather that it names is a button that opens it. */
function linked(text) {
  const lists = new RegExp(String.raw`\b${line.noun}s? ${TAG}(?:(?:, | to | and )${TAG}(?!\d| more))*`, "gi");
  const parts = [];
  let done = 0;
  for (const list of text.matchAll(lists)) {
    for (const tag of list[0].matchAll(new RegExp(TAG, "g"))) {
      const [number, cable, sailLine] = tag.slice(1).map(Number);
      if (!line.numbers.includes(number)) continue;
      const button = element("button", tag[0]);
      press(button, () => openNumber(number, cable, sailLine));
      parts.push(text.slice(done, list.index + tag.index), button);
      done = list.index + tag.index + tag[0].length;
    }
  }
  return [...parts, text.slice(done)];
}

function answer({ question, word, text, good }) {
  const said = element("p", ...(word ? [element("strong", word), ": "] : []), ...linked(`${text}.`));
  return classed(element("section", element("h2", question), said), word ? (good ? "good" : "bad") : "");
}

function figure({ said, text, good, bad }) {
  return classed(element("li", element("strong", said), " – ", element("small", `${text}; ${good}.`)), bad ? "bad" : "");
}

function list(id, section, texts) {
  byId(id).append(...texts.map((text) => element("li", ...linked(text))));
  byId(section).hidden = !texts.length;
}

function writeWords() {
  document.title = byId("title").textContent = report.title;
  byId("answers").append(...report.answers.map(answer));
  byId("warned").firstChild.textContent = `The run gave ${report.warnings.length} warning${report.warnings.length > 1 ? "s" : ""}`;
  list("warnings", "warned", report.warnings);
  list("missing", "left", report.missing);
  list("notes", "estimated", report.notes);
  byId("numbers").append(...report.figures.map(figure));
  byId("facts").append(...report.facts.flatMap(([label, text]) => [element("dt", label), element("dd", text)]));
}
