// Taking things out of the page: a picture for a slide or a printer, and the velocities.

const SLIDE = { width: 960, height: 540, ratio: 2 };

/** The view in the window, on white, under the report's title. */
function drawSlide(canvas) {
  const { width, height, ratio } = SLIDE;
  const pen = blank(canvas, width, height, ratio);
  const style = { textAlign: "left", widest: width - MARGIN.left - 16 };
  write(pen, report.title, MARGIN.left, 18, { ...style, font: "600 18px system-ui, sans-serif" });
  drawPanel(pen, inside(width, 34, height - 18));
  write(pen, view().caption, MARGIN.left, height - 12, { ...style, fillStyle: "#56606a" });
  return canvas;
}

function savePicture() {
  const name = [report.title, panel().title, ...(panel().layers ? [report.layers[state.layer]] : [])].join(" ");
  const download = `${name.replace(/[^\p{L}\p{N}.]+/gu, "-").slice(-100)}.png`;
  Object.assign(document.createElement("a"), { href: drawSlide(byId("sheet")).toDataURL(), download }).click();
}

/** The table is shown too, since a browser may keep a page from the clipboard. */
function copyVelocities() {
  byId("table").value = report.picks;
  byId("picks").showModal();
  byId("table").select();
  const done = document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy.";
  byId("copied").textContent = `${done} Saved as a text file, this table can be given to velocity=.`;
}
