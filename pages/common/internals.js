// What Streamlit and Plotly leave out in the browser. It is installed once a visit.
if (!window.eriwstaPage) {
  window.eriwstaPage = true;

  // Streamlit adds a history entry whenever the settings in the URL are written, so Back would seem to do
  // nothing. Keep one entry for each page that is visited.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) =>
    new URL(url, location.href).pathname === location.pathname
      ? history.replaceState(state, title, url)
      : push(state, title, url);

  // Plotly's sliders answer only to the mouse. Let Tab reach their charts, and keys press on the rail.
  const sliderOf = (plot) => plot._fullLayout?.sliders?.[0];
  new MutationObserver(() => {
    for (const plot of document.querySelectorAll(".js-plotly-plot:has(.slider-group)")) {
      const { active, steps, currentvalue } = sliderOf(plot);
      Object.assign(plot, { tabIndex: 0, role: "slider", ariaLabel: currentvalue.prefix });
      Object.assign(plot, { ariaValueNow: active, ariaValueText: steps[active].label });
    }
  }).observe(document.body, { childList: true, subtree: true });

  addEventListener("keydown", (event) => {
    const plot = event.target, slider = sliderOf(plot);
    const move = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -99, End: 99 }[event.key];
    if (!slider || !move) return;
    event.preventDefault();
    const rail = plot.querySelector(".slider-rail-touch-rect"), box = rail.getBoundingClientRect();
    const share = (slider.active + move) / (slider.steps.length - 1), inset = 10;
    const clientX = box.left + inset + Math.min(Math.max(share, 0), 1) * (box.width - 2 * inset);
    for (const type of ["mousedown", "mouseup"])
      rail.dispatchEvent(new MouseEvent(type, { clientX, clientY: box.top + box.height / 2, bubbles: true }));
  });
}
