// Prints three frames and sends a command. Run it beside "groundlink demo".
import { Client, TelecommandState } from "@groundlink/client";

const client = new Client();
try {
  let seen = 0;
  for await (const frame of client.frames({ afterSequence: 0n })) {
    console.log("frame", String(frame.sequence), frame.link, Buffer.from(frame.data).toString("hex"));
    if (++seen === 3) break;
  }

  const command = await client.send({ channel: "up", payload: Buffer.from("c0ffee", "hex") });
  console.log("command", TelecommandState[command.state]);
} finally {
  client.close();
}
