import { Module } from '@nestjs/common';
import { OverlaysController } from './overlays.controller.js';
import { OverlayRepository } from './overlay-repository.js';

@Module({ controllers: [OverlaysController], providers: [OverlayRepository] })
export class OverlaysModule {}
