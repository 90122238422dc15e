import { Module } from '@nestjs/common';
import { Backend } from './backend.js';
import { HttpProxy } from './http-proxy.js';
import { WebSocketProxy } from './web-socket-proxy.js';

@Module({ providers: [Backend, HttpProxy, WebSocketProxy] })
export class ProxyModule {}
