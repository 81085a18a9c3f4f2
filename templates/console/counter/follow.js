// Looks at a page's own address again and again, and shows it once its state has changed.
(function () {
  var sale = document.querySelector("[data-follows]").dataset;
  var offline = document.getElementById("offline");
  var heardAt = Date.now(), leftAt = 0, isTyping = false, polls = 0;
  // No one waits at a counter for such a page, and it may stay open all day.
  var isPatient = "patient" in sale;

  function compare(html) {
    var now = new DOMParser().parseFromString(html, "text/html").querySelector("[data-state]");
    heardAt = Date.now();
    // Leaving the page would break off a form that is on its way, or lose what is being typed.
    if ((!now || now.dataset.state !== sale.state) && Date.now() - leftAt > 15000 && !isTyping) location.replace(sale.follows);
  }

  function poll() {
    var request = new AbortController();
    var limit = setTimeout(function () { request.abort(); }, 5000);
    fetch(sale.follows, { cache: "no-store", signal: request.signal })
      .then(function (reply) { return reply.ok ? reply.text().then(compare) : null; })
      .catch(function () {})
      .then(function () {
        clearTimeout(limit);
        if (offline) offline.hidden = Date.now() - heardAt < 5000;
        setTimeout(poll, document.hidden || (isPatient && ++polls > 40) ? 10000 : sale.every);
      });
  }

  // A page with no field takes no scan, and the last sale's outcome must not pass for this one's.
  var stray = document.getElementById("stray"), digits = 0;
  if (stray && !document.getElementById("till")) addEventListener("keydown", function (event) {
    if (!/^\d$/.test(event.key) || ++digits < 16) return;
    stray.hidden = false;
    document.querySelector("[data-follows]").classList.add("stale");
  });

  addEventListener("submit", function () { leftAt = Date.now(); });
  addEventListener("input", function () { isTyping = isPatient; });
  addEventListener("pageshow", function (event) { if (event.persisted) location.replace(sale.follows); });
  setTimeout(poll, 500);
})();
