// The cost of an article in the queue's memory: admitting, decoding and lending it.
#include <benchmark/benchmark.h>

#include "feeder/queue/admission.h"
#include "feeder/queue/ready_queue.h"

namespace ringfeed::queue {
namespace {

constexpr Entry kEntry{"nineteen bytes long", "<part1of9.20261221.1234@news.example.com>"};

void admit_for_peers(benchmark::State& state) {
  std::vector<PeerId> peers;
  for (std::uint32_t id = 0; id < state.range(); ++id) peers.push_back(PeerId{id});
  Admission admission(Sequence{});
  while (state.KeepRunningBatch(kChunkSlots)) {
    for (unsigned slot = 0; slot < kChunkSlots; ++slot) admission.add(kEntry, peers);
    benchmark::DoNotOptimize(admission.take());
  }
  state.SetItemsProcessed(state.iterations() * state.range());
}
BENCHMARK(admit_for_peers)->Arg(1)->Arg(20)->Arg(100);

std::shared_ptr<const Block> full_block() {
  auto block = std::make_shared<Block>();
  for (unsigned slot = 0; slot < kChunkSlots; ++slot) block->add(slot, kEntry);
  return block;
}

void decode_block(benchmark::State& state) {
  const auto block = full_block();
  while (state.KeepRunningBatch(kChunkSlots)) {
    benchmark::DoNotOptimize(Block::decode(block->bytes()));
  }
}
BENCHMARK(decode_block);

void lend_and_give_back(benchmark::State& state) {
  const auto block = full_block();
  ReadyQueue ready;
  while (state.KeepRunningBatch(kChunkSlots)) {
    for (ready.add(block, {}, block->slots()); !ready.empty();) {
      const Item item = ready.take();
      benchmark::DoNotOptimize(item.entry());
      ReadyQueue::give_back(item);
    }
  }
}
BENCHMARK(lend_and_give_back);

}  // namespace
}  // namespace ringfeed::queue
