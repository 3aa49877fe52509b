// Conveniences only: every page works without this.
const all = (selector) => document.querySelectorAll(selector);

for (const select of all("select[data-submit]")) {
  // Arrow keys change a list too, so only a choice by pointer submits at once.
  let byKey = false;
  select.addEventListener("keydown", () => (byKey = true));
  select.addEventListener("pointerdown", () => (byKey = false));
  select.addEventListener("change", () => byKey || select.form.submit());
}

// Takes these parts from the page that a form leads to, so that the rest keeps its files.
async function takeParts(answer, ...ids) {
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (!ids.every((id) => page.getElementById(id))) return false;
  for (const id of ids) document.getElementById(id).replaceWith(page.getElementById(id));
  return true;
}

for (const select of all("select[data-options]")) {
  const form = select.form;
  const typed = () => new URLSearchParams([...new FormData(form)].filter(([, v]) => typeof v === "string"));
  const showOptions = async () => {
    if (select.value === form.elements.options_of.value) return;
    const sent = `${typed()}`;
    const answer = await fetch(form.action, { method: "POST", body: new URLSearchParams(`${sent}&step=options`) }).catch(() => null);
    const text = answer?.ok && (await answer.text());
    if (!text) return;
    if (sent !== `${typed()}`) return showOptions(); // the user has gone on meanwhile
    if (!(await takeParts(new Response(text), "options"))) return;
    const address = new URL(form.action);
    address.searchParams.set("method", form.elements.options_of.value);
    history.replaceState(null, "", address); // for Back and for a reload
  };
  select.addEventListener("change", showOptions);
  addEventListener("pageshow", () => setTimeout(showOptions));
}

for (const form of all("form[data-keeps-files]")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const answer = await fetch(form.action, { method: "POST", body: new FormData(form) }).catch(() => null);
    if (answer?.ok) return location.assign(answer.url);
    if (!answer) {
      const textContent = "Nothing was sent. If you have changed a file since you chose it, choose the files again.";
      const notice = Object.assign(document.createElement("p"), { className: "notice error", role: "alert", textContent });
      document.getElementById("errors").replaceChildren(notice);
    } else if (!(await takeParts(answer, "errors", "options"))) return form.submit();
    document.getElementById("errors").scrollIntoView();
  });
}

// The answer to a second click cannot show a secret that only the first was given.
for (const form of all("form[method=post]")) {
  let last = -Infinity;
  form.addEventListener("submit", (event) => {
    const isDouble = event.timeStamp - last < 700 && !form.matches("[data-keeps-files]");
    if (isDouble) event.preventDefault();
    else last = event.timeStamp;
  });
  addEventListener("pageshow", () => (last = -Infinity));
}

for (const form of all("form[data-sure]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.sure) || event.preventDefault());
}

// Parts of a page that follow the work. One that the user is busy with waits for the next change.
async function refresh() {
  const answer = await fetch(location.href).catch(() => null);
  if (!answer?.ok) return false;
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  for (const part of all("[data-live]")) {
    const fresh = page.getElementById(part.id);
    const isInUse = part.contains(document.activeElement) || part.querySelector("details[open]");
    if (fresh && !isInUse) part.replaceWith(fresh);
  }
  return true;
}

for (const watch of all("[data-poll]")) {
  let shown;
  const poll = async () => {
    const answer = await fetch(watch.dataset.poll).catch(() => null);
    if (answer?.ok) {
      const { status, progress, counts } = await answer.json();
      if (status !== "queued" && status !== "running") return location.reload();
      if (progress) Object.assign(watch.querySelector("progress"), { max: progress.total, value: progress.done });
      const state = JSON.stringify(counts);
      if (state !== shown && all("[data-live]").length && (await refresh())) shown = state;
    }
    setTimeout(poll, 1000);
  };
  setTimeout(poll, 300);
}

// A figure of a large result is 202 until a worker has drawn it.
for (const image of all("figure img")) {
  let tries = 60;
  const again = () => tries-- > 0 && setTimeout(() => image.setAttribute("src", image.src), 2000);
  image.addEventListener("error", again);
  if (image.complete && !image.naturalWidth) again();
}

// A long report is 202 until a worker has made it.
for (const wait of all("[data-await]")) {
  const ask = async () => {
    const answer = await fetch(wait.dataset.await, { method: "HEAD" }).catch(() => null);
    if (!answer || [202, 429, 503].includes(answer.status)) return setTimeout(ask, 1000);
    document.title = document.querySelector("h1").textContent = answer.ok ? "Your report is ready" : "The report could not be made";
    const link = Object.assign(document.createElement("a"), { href: wait.dataset.await });
    link.textContent = answer.ok ? "Get it again" : "Try again";
    wait.replaceChildren(link);
    if (answer.ok) location.replace(wait.dataset.await);
  };
  setTimeout(ask, 500);
}
for (const link of all("a[data-back]")) {
  link.addEventListener("click", (event) => history.length > 1 && (event.preventDefault(), history.back()));
}

// The SVG lists its points. Each figure is one stop of the Tab key, and arrows move within it.
async function showPoints(image) {
  const text = await (await fetch(image.src)).text();
  const listed = [...text.matchAll(/<circle class="point".*?<\/circle>/g)].join("");
  const circles = new DOMParser().parseFromString(`<g>${listed}</g>`, "text/xml").querySelectorAll("circle");
  if (!circles.length || image.closest(".plot")) return;
  const make = (tag, className) => Object.assign(document.createElement(tag), { className });
  const [plot, told] = [make("div", "plot"), make("p", "told")];
  told.textContent = matchMedia("(hover: none)").matches
    ? "Tap a mark for its numbers."
    : "Point at a mark for its numbers, or reach it with Tab and the arrow keys.";
  image.replaceWith(plot, told);
  plot.append(image);
  circles.forEach((circle, place) => {
    const point = Object.assign(make("span", "point"), { tabIndex: place ? -1 : 0, role: "img" });
    point.title = point.ariaLabel = circle.textContent;
    Object.assign(point.style, { left: circle.getAttribute("cx"), top: circle.getAttribute("cy") });
    for (const event of ["pointerenter", "focus"]) {
      point.addEventListener(event, () => (told.textContent = circle.textContent));
    }
    point.addEventListener("keydown", (event) => {
      const next = { ArrowRight: point.nextElementSibling, ArrowLeft: point.previousElementSibling }[event.key];
      if (next?.matches(".point")) next.focus();
    });
    plot.append(point);
  });
}
for (const image of all("figure img")) {
  if (image.naturalWidth) showPoints(image);
  else image.addEventListener("load", () => showPoints(image), { once: true });
}

// A cell of the grid becomes a box to correct it in.
for (const grid of all("table.grid")) {
  grid.addEventListener("click", (event) => {
    const cell = event.target.closest("select") ? null : event.target.closest("td")?.querySelector("[data-cell]");
    if (!cell) return;
    const input = (more) => Object.assign(document.createElement("input"), { value: cell.textContent, ...more });
    const box = input({ name: `cell:${cell.dataset.cell}`, ariaLabel: `Cell ${cell.dataset.cell}` });
    cell.replaceWith(box, input({ type: "hidden", name: `was-${box.name}` }));
    box.select();
  });
}
