import { Module } from '@nestjs/common';
import { NegotiationService } from './negotiation.service.js';
import { NegotiationInterceptor } from './negotiation.interceptor.js';

export { renderCsv } from './csv.js';
export { renderXml } from './xml.js';

@Module({ providers: [NegotiationService, NegotiationInterceptor] })
export class NegotiationModule {}
