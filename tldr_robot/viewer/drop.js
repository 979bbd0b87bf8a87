// Tells the server where a Shift-drag was finished. A drag that is cancelled in any way is never told of.
(() => {
  let press = null;
  const on = (names, act) => names.split(" ").forEach((name) => addEventListener(name, act, true));
  on("pointerdown", (event) => (press = event.shiftKey && event.button === 0 ? event : null));
  on("pointercancel contextmenu pagehide", () => (press = null));
  on("blur", (event) => event.target === window && (press = null));
  on("keydown keyup", (event) => {
    const escape = event.key === "Escape";
    if (escape || !event.shiftKey || event.altKey || event.ctrlKey || event.metaKey) press = null;
    if (escape) dispatchEvent(new Event("blur")); // viser then takes its drag off the screen.
  });
  on("pointerup", (event) => {
    if (press && event.shiftKey && Math.hypot(event.x - press.x, event.y - press.y) > 3) {
      const view = press.target.getBoundingClientRect();
      const spot = [(event.x - view.left) / view.width, (event.y - view.top) / view.height];
      fetch(`${location.pathname}?drop=${spot.map((share) => share.toFixed(4))}`);
    }
    press = null;
  });
})();
