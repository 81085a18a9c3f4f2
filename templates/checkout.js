// Follows the payment and counts down. The page works without it.
(function () {
  var page = document.querySelector("main").dataset;
  var clock = document.getElementById("left");
  var opened = Date.now();
  var timer;

  function poll() {
    clearTimeout(timer);
    fetch(page.status, { cache: "no-store" })
      .then(function (reply) { return reply.json(); })
      .then(function (now) { if (now.look && now.look !== page.look) location.reload(); })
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
  // A buyer who paid in the Alipay app comes back to a page that was asleep. Where no return
  // tells the service so, loading the page does, and Alipay is then asked again soon.
  document.addEventListener("visibilitychange", function () {
    if (document.hidden) return;
    if (page.leaves) location.reload(); else poll();
  });
  // One who comes back from the cashier is shown the page as it was before they left.
  addEventListener("pageshow", function (event) { if (event.persisted) location.reload(); });
  if (clock) { tick(); setInterval(tick, 1000); }
})();
