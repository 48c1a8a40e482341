# The demo for docker-compose.yml. The build context is the repository's root.
FROM node:24.17.0-bookworm-slim
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json tsup.config.ts ./
COPY scripts/build scripts/build
COPY src src
RUN npm run build
COPY examples/demo examples/demo
USER node
CMD ["node", "examples/demo/run.js", "--steady"]
