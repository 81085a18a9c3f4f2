// The till's keypad, scanner and camera. The form works without them.
(function () {
  // Longer than a scanner's pauses, and shorter than a person takes to pick the scanner up.
  var SCANNER_GAP = 400, WALLET_CODE = /^(01|1[0-5]|2[5-9]|30|62|91)\d{14,22}$/;
  var byId = document.getElementById.bind(document);
  var form = byId("till"), amount = form.elements.amount, barcode = form.elements.barcode;
  var keypad = form.querySelector(".keypad"), camera = byId("camera"), viewfinder = byId("viewfinder");
  var field = amount || barcode, isSent = false, keyAt = -Infinity;

  function charge() { (byId("charge") || byId("show-code")).click(); }

  function stopCamera() {
    if (!viewfinder || !viewfinder.srcObject) return;
    viewfinder.srcObject.getTracks().forEach(function (track) { track.stop(); });
    viewfinder.srcObject = null;
    viewfinder.hidden = true;
  }

  // The keypad stands in for the phone's keyboard, and types into the field that was used last.
  if (keypad) {
    keypad.hidden = false;
    [amount, barcode].forEach(function (input) {
      if (!input) return;
      input.inputMode = "none";
      input.addEventListener("focus", function () { field = input; });
    });
    keypad.addEventListener("click", function (event) {
      var key = event.target.closest("button");
      if (!key) return;
      var typed = key.value ? field.value + key.value : field.value.slice(0, -1);
      if (!key.value || (field === amount ? /^\d{0,9}(\.\d{0,2})?$/ : /^\d*$/).test(typed)) field.value = typed;
      keyAt = -Infinity;
      field.focus();
    });
  }

  // A code that is scanned while the amount has the cursor is moved to its own field. If it is not clear
  // where the amount ends, the amount is cleared: one digit of the code would multiply it by ten.
  if (amount) {
    var burst = "", before = "";
    amount.addEventListener("keydown", function (event) {
      if (event.key === "Enter" && barcode && /\d{10}|.{13}/.test(amount.value)) {
        event.preventDefault();
        amount.value = WALLET_CODE.test(burst) && before.length < 13 ? before : "";
        barcode.value = amount.value ? burst : "";
        byId("misread").hidden = !!amount.value;
        keyAt = -Infinity;
        if (amount.value) charge();
      } else if (event.key.length === 1) {
        if (event.timeStamp - keyAt > SCANNER_GAP) { burst = ""; before = amount.value; }
        burst += event.key;
        keyAt = event.timeStamp;
      }
    });
  }

  form.addEventListener("submit", function (event) {
    var showsCode = !barcode || (event.submitter || document.activeElement).id === "show-code";
    var isReady = showsCode || barcode.value;
    if (isSent || !isReady) {
      event.preventDefault();
      event.stopPropagation();
      if (!isSent) barcode.focus();
      return;
    }
    isSent = true;
    stopCamera();
    if (showsCode) return;
    form.hidden = true;
    document.querySelectorAll(".verdict, .alarm, #next").forEach(function (old) { old.hidden = true; });
    byId("busy").hidden = false;
  });

  function look(detector) {
    if (!viewfinder.srcObject) return;
    detector.detect(viewfinder).catch(function () { return []; }).then(function (codes) {
      if (!codes.length) return setTimeout(look, 150, detector);
      barcode.value = codes[0].rawValue;
      stopCamera();
      charge();
    });
  }

  if (camera) camera.addEventListener("click", function () {
    if (viewfinder.srcObject) return stopCamera();
    if (!form.reportValidity()) return;
    navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment" } }).then(function (stream) {
      viewfinder.srcObject = stream;
      viewfinder.hidden = false;
      viewfinder.play();
      viewfinder.scrollIntoView({ block: "center" });
      look(new BarcodeDetector({ formats: ["qr_code", "code_128"] }));
    }).catch(function () { stopCamera(); byId("no-camera").hidden = false; });
  });

  addEventListener("pagehide", stopCamera);
  addEventListener("pageshow", function (event) {
    // Back must not bring up the last buyer's code.
    if (event.persisted && amount) return location.replace(form.action);
    if (camera) camera.hidden = !(window.BarcodeDetector && navigator.mediaDevices);
    if (amount) return (barcode && amount.value ? barcode : amount).focus();
    // On a phone, the keyboard would cover the outcome.
    barcode.inputMode = "none";
    barcode.focus({ preventScroll: true });
    barcode.addEventListener("pointerdown", function () { barcode.inputMode = "numeric"; });
  });
})();
