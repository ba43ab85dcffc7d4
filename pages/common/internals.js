// What Streamlit leaves out in the browser. It is installed once a visit.
if (!window.eriwstaPage) {
  window.eriwstaPage = true;

  // Streamlit adds a history entry whenever the settings in the URL are written, so Back would seem to do
  // nothing. Keep one entry for each page that is visited.
  const push = history.pushState.bind(history);
  let left;
  history.pushState = (state, title, url) => {
    if (new URL(url, location.href).pathname === location.pathname) return history.replaceState(state, title, url);
    // The next page's settings can arrive just before its path, and so overwrite this page's entry.
    if (left?.pathname === location.pathname) history.replaceState(state, title, left);
    push(state, title, url);
  };
  addEventListener("click", () => { left = new URL(location.href); }, true);

  // A link to the first page is written "?query", which leads elsewhere if it is copied or opened in a new tab.
  const anchor = ({ target }) => {
    const link = target.closest?.('a[href^="?"]');
    link?.setAttribute("href", `./${link.getAttribute("href")}`);
  };
  for (const type of ["pointerdown", "focusin"]) addEventListener(type, anchor, true);

  // Streamlit drops what is sent while it has no connection. An empty move sends again those that are unheard.
  const app = document.querySelector("[data-test-connection-state]");
  const resend = () => app.dataset.testConnectionState === "CONNECTED" && dispatchEvent(new CustomEvent("eriwsta-move", { detail: [""] }));
  new MutationObserver(resend).observe(app, { attributeFilter: ["data-test-connection-state"] });
}
