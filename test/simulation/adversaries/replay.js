/** Behaves, but keeps all that it sends and hears, and sends it again later to anyone. */
export function replay({ send, report, world, member: self }) {
  const { random, plan } = world;
  const heard = [];
  const others = [...plan.nodes.keys()].filter((member) => member !== self);
  const note = (_, message) => {
    if (message.type !== 'status' || random.chance(0.1)) heard.push(message);
    if (heard.length === 0 || !random.chance(0.25)) return;
    report();
    send(random.pick(others), random.pick(heard));
  };
  return { onSend: note, onReceive: note };
}
