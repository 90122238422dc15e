import { Module } from '@nestjs/common';
import { ChangeFeed } from './change-feed.js';
import { EventStreamController } from './event-stream.controller.js';
import { SocketIoController } from './socket-io.controller.js';
import { WebSocketController } from './web-socket.controller.js';

export { ChangeFeed, type ChangeNotification } from './change-feed.js';

@Module({ providers: [ChangeFeed], exports: [ChangeFeed] })
export class NotificationsModule {}

@Module({ imports: [NotificationsModule], controllers: [EventStreamController] })
export class EventStreamModule {}

@Module({ imports: [NotificationsModule], controllers: [WebSocketController] })
export class WebSocketModule {}

@Module({ imports: [NotificationsModule], controllers: [SocketIoController] })
export class SocketIoModule {}
