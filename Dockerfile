FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN node scripts/build.mjs
# --omit=dev would also take viem, which is a peer dependency as well.
RUN npm pkg delete devDependencies && npm prune --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
ENV NODE_ENV=production VARA_ETH_HOST=0.0.0.0
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/artifacts artifacts
COPY --from=build /app/docker docker
RUN install -d -o node -g node .vara-eth-kit
USER node
ENTRYPOINT ["node", "dist/cli/main.js"]
CMD ["--help"]
