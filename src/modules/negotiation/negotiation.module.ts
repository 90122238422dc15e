import { Module } from '@nestjs/common';
import { FormatNegotiator } from './format-negotiator.js';
import { NegotiationInterceptor } from './negotiation.interceptor.js';

export { renderCsv } from './csv.js';
export { renderXml } from './xml.js';

@Module({ providers: [FormatNegotiator, NegotiationInterceptor] })
export class NegotiationModule {}
