// A conventional notification handler: Alipay's official SDK, pg, and one transaction for each
// notification. It has a process for each core and prepares its statements.
// Arguments: the port, the database's URL, and the sandbox's key folder.
const cluster = require("node:cluster");
const { readFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { availableParallelism } = require("node:os");
const { text } = require("node:stream/consumers");
const { AlipaySdk } = require("alipay-sdk");
const { Pool } = require("pg");

const [port, connectionString, folder] = process.argv.slice(2);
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

/** @param {string} body @returns {Promise<boolean>} */
async function handle(body) {
  const fields = Object.fromEntries(new URLSearchParams(body));
  if (!sdk.checkNotifySignV2(fields) || fields.trade_status !== "TRADE_SUCCESS") return false;
  const db = await pool.connect();
  const run = (name, text, ...values) => db.query({ name, text, values });
  try {
    await db.query("begin");
    const [order] = (await run("lock", "select id, amount, status from orders where no = $1 for update", fields.out_trade_no)).rows;
    const matches = order?.amount === String(parseInt(fields.total_amount.replace(".", ""), 10));
    if (matches && order.status === "pending") {
      await run("note", "insert into notifications (notify_id, order_id, body) values ($1, $2, $3)", fields.notify_id, order.id, body);
      await run("pay", "update orders set status = 'paid', trade_no = $2, paid_at = now() where id = $1", order.id, fields.trade_no);
      await run("tell", "insert into events (order_id, kind) values ($1, 'paid')", order.id);
    }
    await db.query("commit");
    return matches;
  } finally {
    db.release();
  }
}

if (cluster.isPrimary) {
  for (let core = 0; core < availableParallelism(); core++) cluster.fork();
} else {
  createServer(async (request, response) => {
    const answer = (await handle(await text(request))) ? "success" : "fail";
    response.writeHead(answer === "success" ? 200 : 400, { "content-length": answer.length }).end(answer);
  }).listen(Number(port), "127.0.0.1");
}
