import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';
import { Payload } from './payload';

@Entity('deliveries')
export class Delivery {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') event!: string;
  @JsonColumn(() => Payload) payload!: Payload;
}
