# From the root of a clone: docker build --file scripts/deploy/Dockerfile --tag veridur .

FROM node:20-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json tsconfig.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY bft-broadcast bft-broadcast
COPY client client
COPY crypto crypto
COPY node node
COPY scripts scripts
RUN node scripts/build.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:20-bookworm-slim
COPY --from=build /build/package.json /opt/veridur/package.json
COPY --from=build /build/node_modules /opt/veridur/node_modules
COPY --from=build /build/dist /opt/veridur/dist
# A new volume takes the owner of the folder that it is mounted on.
RUN ln -s /opt/veridur/dist/scripts/veridur.js /usr/local/bin/veridur \
  && install -d -o node -g node -m 0700 /var/lib/veridur
USER node
WORKDIR /var/lib/veridur
ENV VERIDUR_DIR=/var/lib/veridur MALLOC_ARENA_MAX=1
# Each further partition takes the next port.
EXPOSE 7400
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:9400/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["veridur"]
CMD ["node", "/var/lib/veridur", "--listen", "0.0.0.0:7400", "--metrics", "9400"]
