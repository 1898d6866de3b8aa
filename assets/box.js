// The page as an Explorer, in a box that a host gives it.

// In a narrower box, the drawer would leave room for only one column of plots.
const NARROW_PIXELS = 1000;

/**
 * Keeps the class "narrow" on the page while its box is, and reports each change of that.
 * @param {HTMLElement} page
 * @param {(isNarrow: boolean) => void} onChange
 */
// biome-ignore lint/correctness/noUnusedVariables: page.js, which is joined to this, calls it.
function followWidth(page, onChange) {
  new ResizeObserver(() => {
    const isNarrow = page.clientWidth < NARROW_PIXELS;
    // A hidden page has no width.
    if (page.clientWidth > 0 && isNarrow !== page.classList.contains("narrow")) {
      page.classList.toggle("narrow", isNarrow);
      onChange(isNarrow);
    }
  }).observe(page);
}

/**
 * Dims the plots and says so while the server is lost. Reloading is left to the host.
 * @param {HTMLElement} page
 * @param {{on_event?: (name: string, handle: () => void) => void} | undefined} bokehDocument
 */
// biome-ignore lint/correctness/noUnusedVariables: window.js, which is joined to this, calls it.
function tellOfLostServer(page, bokehDocument) {
  const { dataset } = document.documentElement;
  /** @param {boolean} isLost */
  function tell(isLost) {
    if (isLost) dataset.lost ??= "The plots may be out of date. Reload the page to go on.";
    else delete dataset.lost;
    page.style.setProperty("--fresh", isLost ? "0.3" : "1");
    dispatchEvent(new Event("bilinred-connection"));
  }
  bokehDocument?.on_event?.("connection_lost", () => tell(true));
  bokehDocument?.on_event?.("client_reconnected", () => tell(false));
}
