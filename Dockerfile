FROM node:22-slim AS build
WORKDIR /build
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json nest-cli.json ./
COPY scripts scripts
COPY src src
RUN npm run build

FROM node:22-slim
COPY --from=build /build/dist /opt/fake-server
# The server keeps its lock beside the data file, so whichever user --user names must be able to write the folder.
RUN install -d -o node -g node -m 777 /app
WORKDIR /app
USER node
ENV ASPNETCORE_URLS=http://*:57602
EXPOSE 57602
HEALTHCHECK --interval=10s --start-period=10s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT || 57602}/health`).then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/fake-server/main.js"]
