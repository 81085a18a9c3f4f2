// Follows the payment, counts down, and takes a buyer who has paid on to the shop. The page works
// without it.
(function () {
  var page = document.querySelector("main").dataset;
  var clock = document.getElementById("left");
  var opened = Date.now();
  var leftAt = 0;
  var timer;

  // A buyer who comes back from the cashier or the shop is shown the page as it was before they left.
  addEventListener("pageshow", function (event) { if (event.persisted) refresh(); });

  // Only once, even where Back shows a copy of this page that the browser has kept.
  var forwarding = document.getElementById("forwarding");
  if (forwarding) {
    var stay = function () { clearTimeout(timer); forwarding.style.display = "none"; };
    if (history.state === "forwarded") return stay();
    history.replaceState("forwarded", "");
    timer = setTimeout(function () { location.assign(document.getElementById("onward").href); }, 3000);
    addEventListener("pagehide", stay);
    return;
  }

  function follow(now) {
    // A tap on Pay changes the step too, and reloading then would stop the way to Alipay.
    var hasMoved = "step" in page && now.step !== page.step && Date.now() - leftAt > 15000;
    if (now.look && (now.look !== page.expects || hasMoved)) refresh();
  }

  // An error can be shown at the address that starts a payment, which must not be opened again.
  function refresh() {
    if (page.path && location.pathname !== page.path) location.replace(page.path);
    else location.reload();
  }

  function poll() {
    clearTimeout(timer);
    fetch(page.status, { cache: "no-store" })
      .then(function (reply) { return reply.json(); })
      .then(follow)
      .catch(function () {})
      .then(function () {
        clearTimeout(timer);
        var eager = page.look === "confirming" ? 1000 : 2000;
        timer = setTimeout(poll, document.hidden || Date.now() - opened > 6e5 ? 10000 : eager);
      });
  }

  function two(number) { return (number < 10 ? "0" : "") + number; }

  function tick() {
    var left = Math.max(0, clock.dataset.seconds - Math.round((Date.now() - opened) / 1000));
    if (left < 3600) clock.textContent = two(Math.floor(left / 60)) + ":" + two(left % 60);
  }

  timer = setTimeout(poll, 700);
  document.addEventListener("click", function (event) {
    if (event.target.closest("a, button")) leftAt = Date.now();
  });
  // A buyer who paid in the Alipay app comes back to a page that was asleep. Where no return
  // tells the service so, loading the page does, and Alipay is then asked again soon.
  document.addEventListener("visibilitychange", function () {
    if (document.hidden) return;
    if (page.leaves) location.reload(); else poll();
  });
  if (clock) { tick(); setInterval(tick, 1000); }
})();
