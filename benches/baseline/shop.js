// A conventional checkout backend: Alipay's official SDK, pg, and a commit for each step. It has a
// process for each core, prepares its statements, and keeps its connections open.
// Arguments: the port, the database's URL, the sandbox's key folder, an API key, and optionally a
// webhook's URL and secret.
const cluster = require("node:cluster");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const http = require("node:http");
const { availableParallelism } = require("node:os");
const { json, text } = require("node:stream/consumers");
const { AlipaySdk } = require("alipay-sdk");
const { Pool } = require("pg");
const { Webhook } = require("standardwebhooks");

/** @typedef {{status: number, body?: string, location?: string}} Reply */

const [port, connectionString, folder, apiKey, webhookUrl, webhookSecret] = process.argv.slice(2);
const site = `http://127.0.0.1:${port}`;
/** @param {string} name @returns {string} */
const key = (name) => readFileSync(`${folder}/${name}`, "utf8").trim();
const nowhere = "http://127.0.0.1:9";
const sdk = new AlipaySdk({
  appId: "2021000000000001",
  keyType: "PKCS8",
  privateKey: key("app.key"),
  alipayPublicKey: key("alipay.pub"),
  gateway: nowhere,
  endpoint: nowhere,
});
const pool = new Pool({ connectionString, max: Math.ceil(32 / availableParallelism()) });
const signer = webhookUrl && new Webhook(webhookSecret);
const agent = new http.Agent({ keepAlive: true });

/** @param {Pool | import("pg").PoolClient} db @param {string} name @param {string} text @param {...unknown} values @returns {Promise<any>} */
const run = async (db, name, text, ...values) => (await db.query({ name, text, values })).rows[0];
/** @param {string} yuan @returns {string} */
const fen = (yuan) => String(parseInt(yuan.replace(".", ""), 10));

/** @param {http.IncomingMessage} request @returns {Promise<Reply>} */
async function create(request) {
  if (request.headers.authorization !== `Bearer ${apiKey}`) return { status: 401 };
  const { out_trade_no, amount, subject, success_url, expires_in } = await json(request);
  const order = await run(
    pool,
    "create",
    `insert into orders (no, amount, status, subject, success_url, expires_at)
     values ($1, $2, 'pending', $3, $4, now() + $5 * interval '1 second') returning *`,
    out_trade_no, fen(amount), subject, success_url, expires_in,
  );
  return { status: 201, body: JSON.stringify({ ...order, pay_url: `${site}/pay/${order.id}/go` }) };
}

/** @param {string} id @returns {Promise<Reply>} */
async function depart(id) {
  const order = await run(pool, "depart", "update orders set sent_at = now() where id = $1 and status = 'pending' returning *", id);
  if (!order) return { status: 404 };
  const location = sdk.pageExecute("alipay.trade.wap.pay", "GET", {
    notifyUrl: `${site}/alipay/openapi/notify`,
    returnUrl: order.success_url,
    bizContent: {
      out_trade_no: order.no,
      total_amount: order.amount.padStart(3, "0").replace(/..$/, ".$&"),
      subject: order.subject,
      product_code: "QUICK_WAP_WAY",
    },
  });
  return { status: 303, location };
}

/** @param {string} body @returns {Promise<Reply>} */
async function notify(body) {
  const fields = Object.fromEntries(new URLSearchParams(body));
  if (!sdk.checkNotifySignV2(fields) || fields.trade_status !== "TRADE_SUCCESS") return { status: 400, body: "fail" };
  const db = await pool.connect();
  try {
    await db.query("begin");
    const order = await run(db, "lock", "select id, no, amount, status from orders where no = $1 for update", fields.out_trade_no);
    const matches = order?.amount === fen(fields.total_amount);
    let event;
    if (matches && order.status === "pending") {
      await run(db, "note", "insert into notifications (notify_id, order_id, body) values ($1, $2, $3)", fields.notify_id, order.id, body);
      await run(db, "pay", "update orders set status = 'paid', trade_no = $2, paid_at = now() where id = $1", order.id, fields.trade_no);
      event = await run(db, "tell", "insert into events (order_id, kind) values ($1, 'paid') returning id", order.id);
    }
    await db.query("commit");
    if (event && signer) deliver(event.id, { ...order, status: "paid" });
    return matches ? { status: 200, body: "success" } : { status: 400, body: "fail" };
  } finally {
    db.release();
  }
}

// Sent at once and from memory, which is the cheapest way. A real one would also poll for retries.
/** @param {string} id @param {object} order @returns {Promise<void>} */
async function deliver(id, order) {
  const [body, now] = [JSON.stringify({ id, type: "order.paid", data: { order } }), new Date()];
  const headers = {
    "content-length": Buffer.byteLength(body),
    "webhook-id": id,
    "webhook-timestamp": Math.floor(now.getTime() / 1000),
    "webhook-signature": signer.sign(id, now, body),
  };
  const [response] = await once(http.request(webhookUrl, { method: "POST", headers, agent }).end(body), "response");
  response.resume();
  await run(pool, "delivered", "insert into webhook_attempts (event_id, status) values ($1, $2)", id, response.statusCode);
}

/** @param {http.IncomingMessage} request @returns {Promise<Reply>} */
async function route(request) {
  const [, first, second] = request.url.split("/");
  if (first === "v1") return create(request);
  if (first === "pay") return depart(second);
  return first === "alipay" ? notify(await text(request)) : { status: 404 };
}

if (cluster.isPrimary) {
  for (let core = 0; core < availableParallelism(); core++) cluster.fork();
} else {
  http.createServer(async (request, response) => {
    const { status, body = "", location } = await route(request);
    response.writeHead(status, { "content-length": Buffer.byteLength(body), ...(location && { location }) }).end(body);
  }).listen(Number(port), "127.0.0.1");
}
