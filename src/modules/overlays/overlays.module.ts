import { Module } from '@nestjs/common';
import { OverlaysController } from './overlays.controller.js';
import { Shelf } from './shelf.js';

@Module({ controllers: [OverlaysController], providers: [Shelf] })
export class OverlaysModule {}
