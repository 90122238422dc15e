import { Module } from '@nestjs/common';
import { ChangeFeedService } from './change-feed.service.js';
import { EventStreamController } from './event-stream.controller.js';
import { SocketIoController } from './socket-io.controller.js';
import { WebSocketController } from './web-socket.controller.js';

export { ChangeFeedService, type ChangeNotification } from './change-feed.service.js';

@Module({ providers: [ChangeFeedService], exports: [ChangeFeedService] })
export class NotificationsModule {}

@Module({ imports: [NotificationsModule], controllers: [EventStreamController] })
export class EventStreamModule {}

@Module({ imports: [NotificationsModule], controllers: [WebSocketController] })
export class WebSocketModule {}

@Module({ imports: [NotificationsModule], controllers: [SocketIoController] })
export class SocketIoModule {}
