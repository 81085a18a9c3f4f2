// The buttons that copy a value. Without them, one tap on the value selects it.
document.querySelectorAll("button[data-copied]").forEach(function (button) {
  var label = button.textContent;
  var value = button.parentNode.querySelector("pre");
  function done() {
    button.textContent = button.dataset.copied;
    setTimeout(function () { button.textContent = label; }, 2000);
  }
  // A page that came over plain HTTP has no navigator.clipboard.
  function bySelection() {
    getSelection().selectAllChildren(value);
    if (document.execCommand("copy")) done();
  }
  button.hidden = false;
  button.addEventListener("click", function () {
    if (navigator.clipboard) navigator.clipboard.writeText(value.textContent).then(done, bySelection);
    else bySelection();
  });
});

// The server takes a form that is sent twice for one. But after a new password the second finds its
// login ended, so it is better not sent.
document.querySelectorAll("form[method=post]:not(#till)").forEach(function (form) {
  var sentAt = 0;
  form.addEventListener("submit", function (event) {
    if (Date.now() - sentAt < 3000) event.preventDefault();
    else sentAt = Date.now();
  });
  addEventListener("pageshow", function () { sentAt = 0; });
});

// What a page says of the last action is not said again after a reload, or after Back.
if (document.querySelector("[data-passing]")) {
  var address = new URL(location.href);
  ["at", "done", "refund"].forEach(function (name) { address.searchParams.delete(name); });
  history.replaceState(null, "", address);
  addEventListener("pagehide", function () {
    document.querySelectorAll("[data-passing]").forEach(function (notice) { notice.remove(); });
  });
}

// A page that answers a form names an address to stand for it, so that Back does not send the form again.
document.querySelectorAll("[data-address]").forEach(function (page) {
  history.replaceState(null, "", new URL(page.dataset.address, location.href));
});

// A page that Back brings up from memory may be out of date. One that was typed in is left as it was.
var isTypedIn = false;
addEventListener("input", function () { isTypedIn = true; });
addEventListener("pageshow", function (event) {
  if (event.persisted && !isTypedIn && !document.querySelector("[data-follows]")) location.reload();
});

// Each shop has its own accounts to choose from.
document.querySelectorAll("template[data-accounts-of]").forEach(function (accounts) {
  var fields = accounts.closest("form").elements;
  function show() {
    if (fields.shop.value === accounts.dataset.accountsOf) fields.account.innerHTML = accounts.innerHTML;
  }
  if (!fields.shop) return;
  fields.shop.addEventListener("change", show);
  fields.account.form.addEventListener("submit", function () { sessionStorage.setItem("account", fields.account.value); });
  // After Back, the browser may put the earlier choice of shop into a fresh page, without an event.
  addEventListener("pageshow", function (event) {
    if (event.persisted || fields.shop.selectedOptions[0].defaultSelected) return;
    show();
    fields.account.value = sessionStorage.getItem("account") || "";
  });
});

// An upload shows no progress by itself.
document.querySelectorAll("form[data-busy]").forEach(function (form) {
  var button = form.querySelector("button");
  var label = button.textContent;
  form.addEventListener("submit", function () { button.textContent = form.dataset.busy; });
  addEventListener("pageshow", function () { button.textContent = label; });
});

// The server would refuse the whole form, and what was typed in it would be lost.
document.querySelectorAll("input[data-too-large]").forEach(function (input) {
  input.addEventListener("change", function () {
    if (!input.files[0] || input.files[0].size <= 32 * 1024) return;
    input.value = "";
    alert(input.dataset.tooLarge);
  });
});

// "All shops" and any one shop exclude each other.
document.querySelectorAll("#shops input").forEach(function (box, _, boxes) {
  box.addEventListener("change", function () {
    boxes.forEach(function (other) {
      if (box.checked && (other.name === "all_shops") !== (box.name === "all_shops")) other.checked = false;
    });
  });
});

// A phone reloads the page while its owner is away at Alipay. These fields hold no secret.
document.querySelectorAll("form[data-draft]").forEach(function (form) {
  form.dataset.draft.split(" ").forEach(function (name) {
    var input = form.querySelector("input[name=" + name + "]");
    if (!input) return;
    input.value = input.value || sessionStorage.getItem("draft " + name) || "";
    input.addEventListener("input", function () { sessionStorage.setItem("draft " + name, input.value); });
  });
  form.addEventListener("submit", function () { sessionStorage.clear(); });
});
