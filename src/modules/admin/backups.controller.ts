import { Controller, Get, Param, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../../data/door.js';
import { Reply, uncached } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';

@Controller('backups')
export class BackupsController {
  constructor(private readonly door: Door) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const reports = await this.door.restorer.listBackups(callerOf(req));
    const backups = reports.map((report) => ({ ...report, createdAt: new Date(report.createdAt).toISOString() }));
    return uncached(backups, 'backups');
  }

  @Post(':name/restore')
  async restore(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.door.restorer.restoreBackup(callerOf(req), name);
    return new Reply(200);
  }
}
