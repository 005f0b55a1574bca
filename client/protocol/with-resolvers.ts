/** libp2p needs `Promise.withResolvers`, which Node 20 lacks. Import this before it. */

if (!Object.hasOwn(Promise, 'withResolvers')) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value<Value>(this: PromiseConstructor): PromiseWithResolvers<Value> {
      const resolvers = {} as PromiseWithResolvers<Value>;
      resolvers.promise = new this<Value>((resolve, reject) => {
        resolvers.resolve = resolve;
        resolvers.reject = reject;
      });
      return resolvers;
    },
  });
}

export {};
