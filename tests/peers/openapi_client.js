// Uses the sandbox through Alipay's official SDK, with every signature checked.
// Arguments: the sandbox's URL, its key folder, and "keys", "certificates" or "provider".
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { text } = require("node:stream/consumers");
const { AlipaySdk } = require("alipay-sdk");

const [sandbox, folder, mode] = process.argv.slice(2);
const file = (name) => readFileSync(`${folder}/${name}`, "utf8").trim();
const identity = {
  keys: { appId: "2021000000000001", alipayPublicKey: file("alipay.pub") },
  provider: { appId: "2021000000000003", alipayPublicKey: file("alipay.pub") },
  certificates: {
    appId: "2021000000000002",
    appCertContent: file("app.crt"),
    alipayPublicCertContent: file("alipay.crt"),
    alipayRootCertContent: file("root.crt"),
  },
}[mode];
const connect = (key) =>
  new AlipaySdk({ ...identity, privateKey: file(key), keyType: "PKCS8", gateway: `${sandbox}/gateway.do`, endpoint: sandbox });
const sdk = connect("app.key");
const token = mode === "provider" ? { appAuthToken: "the-sellers-token" } : {};
const call = (method, bizContent, client = sdk) => client.exec(method, { ...token, bizContent }, { validateSign: true });
const parameters = (query) => Object.fromEntries(new URLSearchParams(query));
const act = async (number, action) => (await fetch(`${sandbox}/sandbox/trades/${number}/${action}`, { method: "POST" })).json();

async function main() {
  const server = createServer(async (request, response) => {
    server.emit("notified", parameters(await text(request)));
    response.end("success");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const urls = { notifyUrl: `http://127.0.0.1:${server.address().port}/notify`, returnUrl: "http://127.0.0.1:9/return" };
  const notified = async (cause) => {
    const [[notification], result] = await Promise.all([once(server, "notified"), cause()]);
    assert(sdk.checkNotifySignV2(notification));
    assert(!sdk.checkNotifySignV2({ ...notification, total_amount: "0.01" }));
    return [notification, result];
  };
  const order = (out_trade_no, product_code) => ({ out_trade_no, product_code, subject: "龙井+茶", total_amount: "100.00" });
  const visit = async (method, bizContent) => {
    const cashier = await fetch(sdk.pageExecute(method, "GET", { ...urls, ...token, bizContent }));
    assert.equal(cashier.status, 200, await cashier.text());
  };

  const out_trade_no = `${mode}_paid`;
  await visit("alipay.trade.wap.pay", order(out_trade_no, "QUICK_WAP_WAY"));
  assert.equal((await call("alipay.trade.query", { out_trade_no })).subCode, "ACQ.TRADE_NOT_EXIST");
  const [payment, paid] = await notified(() => act(out_trade_no, "pay"));
  assert.equal(payment.trade_status, "TRADE_SUCCESS");
  assert(sdk.checkNotifySignV2(parameters(new URL(paid.return_url).search)));
  assert.equal((await call("alipay.trade.query", { trade_no: paid.trade_no })).tradeStatus, "TRADE_SUCCESS");
  assert.equal((await call("alipay.trade.close", { out_trade_no })).subCode, "ACQ.TRADE_STATUS_ERROR");
  assert.equal((await call("alipay.trade.query", { out_trade_no }, connect("root.key"))).subCode, "isv.invalid-signature");

  const refund = { out_trade_no, out_request_no: "R1", refund_amount: "30.00" };
  const [notice, refunded] = await notified(() => call("alipay.trade.refund", refund));
  assert.deepEqual([refunded.fundChange, refunded.refundFee, notice.out_biz_no], ["Y", "30.00", "R1"]);
  assert.equal((await call("alipay.trade.refund", refund)).fundChange, "N");
  assert.equal((await call("alipay.trade.fastpay.refund.query", refund)).refundStatus, "REFUND_SUCCESS");
  const tooMuch = { out_trade_no, out_request_no: "R2", refund_amount: "70.01" };
  assert.equal((await call("alipay.trade.refund", tooMuch)).subCode, "ACQ.REFUND_AMT_NOT_EQUAL_TOTAL");

  const unpaid = { out_trade_no: `${mode}_closed` };
  await visit("alipay.trade.page.pay", order(unpaid.out_trade_no, "FAST_INSTANT_TRADE_PAY"));
  await act(unpaid.out_trade_no, "login");
  assert.equal((await call("alipay.trade.close", unpaid)).code, "10000");
  assert.equal((await call("alipay.trade.query", unpaid)).tradeStatus, "TRADE_CLOSED");

  const { qrCode } = await call("alipay.trade.precreate", order(`${mode}_code`, "FACE_TO_FACE_PAYMENT"));
  assert.equal((await fetch(qrCode)).status, 200);

  const inApp = order(`${mode}_app`, "QUICK_MSECURITY_PAY");
  const orderString = sdk.sdkExecute("alipay.trade.app.pay", { notifyUrl: urls.notifyUrl, ...token, bizContent: inApp });
  assert.equal((await fetch(`${sandbox}/gateway.do?${orderString}`)).status, 200);
  const [, { result }] = await notified(() => act(inApp.out_trade_no, "pay"));
  const checkResult = (json) => sdk.checkResponseSign(json, "alipay_trade_app_pay_response", JSON.parse(json).sign, "");
  checkResult(result);
  assert.throws(() => checkResult(result.replace("100.00", "0.01")));

  const exchange = (validateSign) =>
    sdk.exec("alipay.system.oauth.token", { ...token, grantType: "authorization_code", code: `someone-${mode}` }, { validateSign });
  const { openId } = await exchange(true);
  // This method's errors come under error_response, where the SDK does not look for what was signed.
  assert.equal((await exchange(false)).subCode, "isv.code-invalid");
  const inMiniProgram = { ...order(`${mode}_mini`, "JSAPI_PAY"), op_app_id: identity.appId, buyer_open_id: openId };
  const { tradeNo } = await call("alipay.trade.create", inMiniProgram);
  assert.equal((await call("alipay.trade.query", { trade_no: tradeNo })).tradeStatus, "WAIT_BUYER_PAY");
  assert.equal((await call("alipay.trade.create", { ...inMiniProgram, buyer_open_id: "other" })).subCode, "ACQ.TRADE_BUYER_NOT_MATCH");

  const scan = async (number, scenario) => {
    const code = await fetch(`${sandbox}/sandbox/codes`, { method: "POST", body: JSON.stringify({ scenario }) });
    return { ...order(`${mode}_${number}`, "FACE_TO_FACE_PAYMENT"), scene: "bar_code", auth_code: (await code.json()).barcode };
  };
  const cancel = (number) => call("alipay.trade.cancel", { out_trade_no: `${mode}_${number}` });
  const sale = await scan("sold", "pays");
  const sold = await call("alipay.trade.pay", sale);
  assert.deepEqual([sold.code, sold.totalAmount, sold.tradeStatus], ["10000", "100.00", undefined]);
  assert.equal((await call("alipay.trade.pay", { ...sale, out_trade_no: `${mode}_used` })).subCode, "ACQ.PAYMENT_AUTH_CODE_INVALID");
  assert.equal((await call("alipay.trade.pay", await scan("slow", "needs_second_cancel"))).code, "10003");
  assert.equal((await cancel("slow")).retryFlag, "Y");
  const actions = [await cancel("slow"), await cancel("sold"), await cancel("used")].map((reply) => reply.action);
  assert.deepEqual(actions, ["close", "refund", undefined]);

  console.log("all verified");
  process.exit(0);
}

main();
