// A receipt's clock runs from the server's time, so a screenshot or an old page gives itself away.
(function () {
  var clock = document.getElementById("now");
  var age = document.getElementById("age");
  var offset = clock.dataset.now * 1000 - Date.now();

  function tick() {
    var now = Date.now() + offset;
    clock.textContent = new Date(now + 8 * 3600e3).toISOString().slice(11, 19);
    var minutes = Math.floor((now / 1000 - clock.dataset.paid) / 60);
    age.textContent = minutes < 1 ? age.dataset.fresh : age.dataset.old.replace("N", minutes);
    age.className = minutes < 5 ? "soft" : "wrong";
  }

  tick();
  setInterval(tick, 250);
})();
