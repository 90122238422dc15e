import { Module } from '@nestjs/common';
import { ProxyTarget } from './proxy-target.js';
import { HttpProxy } from './http-proxy.js';
import { WebSocketProxy } from './web-socket-proxy.js';

@Module({ providers: [ProxyTarget, HttpProxy, WebSocketProxy] })
export class ProxyModule {}
