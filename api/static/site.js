// Conveniences only: every page works without this.
const all = (selector) => document.querySelectorAll(selector);

for (const select of all("select[data-submit]")) {
  // Arrow keys change a list too, so only a choice by pointer submits at once.
  let byKey = false;
  select.addEventListener("keydown", () => (byKey = true));
  select.addEventListener("pointerdown", () => (byKey = false));
  select.addEventListener("change", () => byKey || select.form.submit());
}

for (const form of all("form[data-sure]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.sure) || event.preventDefault());
}

for (const watch of all("[data-poll]")) {
  const poll = async () => {
    const answer = await fetch(watch.dataset.poll).catch(() => null);
    if (answer?.ok) {
      const { status, progress } = await answer.json();
      if (status !== "queued" && status !== "running") return location.reload();
      watch.querySelector("progress").max = progress.total;
      watch.querySelector("progress").value = progress.done;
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
