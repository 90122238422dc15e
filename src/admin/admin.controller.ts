import { Controller, Post } from '@nestjs/common';
import { Door } from '../data/door.js';
import { Reply } from '../http/reply.js';

@Controller()
export class AdminController {
  constructor(private readonly door: Door) {}

  @Post('reload')
  async reload(): Promise<Reply> {
    await this.door.reload();
    return new Reply(200);
  }
}
