// Polls for payments, lists each once, and says it aloud. It shows when it can no longer be believed.
(function () {
  var POLL_EVERY = 700, LOST_AFTER = 5000, MOST_SPOKEN = 3, MOST_LISTED = 200;
  var byId = document.getElementById.bind(document);
  var counter = byId("counter"), list = byId("arrivals"), button = byId("sound");
  var since = counter.dataset.since, heardAt = Date.now(), isLoggedOut = false, audio, fading;
  var seen = new Set(Array.from(list.children, function (row) { return row.id; }));

  function chime(pitches) {
    if (!audio) return;
    audio.resume();
    pitches.forEach(function (pitch, index) {
      var tone = audio.createOscillator(), volume = audio.createGain(), at = audio.currentTime + index * 0.15;
      tone.frequency.value = pitch;
      volume.gain.setValueAtTime(0.4, at);
      volume.gain.exponentialRampToValueAtTime(0.001, at + 0.4);
      tone.connect(volume).connect(audio.destination);
      tone.start(at);
      tone.stop(at + 0.4);
    });
  }

  function say(words) {
    if (!window.speechSynthesis || !button.hidden) return;
    var speech = new SpeechSynthesisUtterance(words);
    speech.lang = document.documentElement.lang;
    speechSynthesis.speak(speech);
  }

  function announce(rows) {
    var latest = rows[rows.length - 1];
    byId("latest").textContent = latest.dataset.says;
    byId("latest-note").textContent = latest.querySelector(".spread span").textContent + " · " + latest.querySelector(".soft").textContent.slice(0, 8);
    counter.classList.add("green");
    clearTimeout(fading);
    fading = setTimeout(function () {
      counter.classList.remove("green");
      byId("latest").prepend(counter.dataset.earlier);
    }, 15000);
    chime([880, 1320]);
    rows.slice(0, MOST_SPOKEN).forEach(function (row) { say(row.dataset.says); });
    if (rows.length > MOST_SPOKEN) say(counter.dataset.several.replace("N", rows.length - MOST_SPOKEN));
  }

  function take(news) {
    var holder = document.createElement("ul");
    holder.innerHTML = news.rows;
    var rows = Array.from(holder.children).reverse().filter(function (row) { return !seen.has(row.id); });
    if (news.is_new_day) list.textContent = "";
    rows.forEach(function (row) { seen.add(row.id); list.prepend(row); });
    while (list.children.length > MOST_LISTED) list.lastElementChild.remove();
    if (news.total) {
      byId("total").textContent = news.total.paid;
      byId("payments").textContent = news.total.payments;
    }
    if (rows.length) announce(rows);
    since = news.now;
    heardAt = Date.now();
  }

  function showConnection() {
    var wasFine = byId("offline").hidden && byId("logged-out").hidden;
    var isLost = Date.now() - heardAt > LOST_AFTER;
    byId("logged-out").hidden = !isLoggedOut;
    byId("offline").hidden = isLoggedOut || !isLost;
    counter.classList.toggle("stale", isLost || isLoggedOut);
    if (wasFine && (isLost || isLoggedOut) && !document.hidden) chime([440, 330, 220]);
  }

  function poll() {
    var request = new AbortController();
    var limit = setTimeout(function () { request.abort(); }, LOST_AFTER);
    fetch(counter.dataset.news + since + counter.dataset.shop, { cache: "no-store", signal: request.signal })
      .then(function (reply) { isLoggedOut = reply.redirected; return reply.json(); })
      .then(take)
      .catch(function () {})
      .then(function () {
        clearTimeout(limit);
        showConnection();
        setTimeout(poll, isLoggedOut ? LOST_AFTER : POLL_EVERY);
      });
  }

  function keepAwake() {
    if (navigator.wakeLock && !document.hidden) navigator.wakeLock.request("screen").catch(function () {});
  }

  // A browser plays nothing until the page has been tapped.
  button.hidden = false;
  button.addEventListener("click", function () {
    var Audio = window.AudioContext || window.webkitAudioContext;
    audio = Audio && new Audio();
    button.hidden = true;
    chime([880, 1320]);
    say(button.dataset.says);
    keepAwake();
  });
  document.addEventListener("visibilitychange", keepAwake);
  setInterval(showConnection, 1000);
  keepAwake();
  poll();
})();
