// Loads the rest of a changed file in place. Without JavaScript, the link opens it as a page.
document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-more]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (link.ariaBusy) return;
  link.ariaBusy = "true";
  const text = await fetch(link.href).then((answer) => (answer.ok ? answer.text() : ""), () => "");
  const loaded = new DOMParser().parseFromString(text, "text/html").querySelector(".file-lines");
  if (!loaded) return location.assign(link.href); // that page says what went wrong
  if (link.dataset.more === "append") {
    link.parentElement.replaceWith(...loaded.querySelectorAll(":scope > :is(.lines, .more)"));
  } else {
    link.closest(".file-lines").replaceWith(loaded);
  }
});
