import { Controller, Get, Param, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { DataService } from '../../data/data.service.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';

@Controller('backups')
export class BackupsController {
  constructor(private readonly dataService: DataService) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const reports = await this.dataService.snapshotService.listBackups(getCaller(req));
    const backups = reports.map((report) => ({ ...report, createdAt: new Date(report.createdAt).toISOString() }));
    return uncachedReply(backups, 'backups');
  }

  @Post(':name/restore')
  async restore(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.dataService.snapshotService.restoreBackup(getCaller(req), name);
    return new Reply(200);
  }
}
