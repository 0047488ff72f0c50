import { type ArgumentsHost, Catch, HttpException, HttpStatus } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { JsonConflictError, type JsonError, JsonValidationError } from 'typeorm-rich-json';

/** A JsonParseError is about stored data and not about the request, so it stays a 500. */
@Catch(JsonValidationError, JsonConflictError)
export class JsonErrorFilter extends BaseExceptionFilter {
  override catch(error: JsonError, host: ArgumentsHost): void {
    const statusCode = error instanceof JsonConflictError ? HttpStatus.CONFLICT : HttpStatus.BAD_REQUEST;
    super.catch(new HttpException({ statusCode, issues: error.issues }, statusCode), host);
  }
}
