import { Controller, Get, Param, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { SnapshotService } from '../../data/snapshot.service.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';

@Controller('backups')
@SetRouteMetadata({ yieldsToUser: true })
export class BackupsController {
  constructor(private readonly snapshotService: SnapshotService) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const reports = await this.snapshotService.listBackups(getCaller(req));
    const backups = reports.map((report) => ({ ...report, createdAt: new Date(report.createdAt).toISOString() }));
    return uncachedReply(backups, 'backups');
  }

  @Post(':name/restore')
  async restore(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.restoreBackup(getCaller(req), name);
    return new Reply(200);
  }
}
