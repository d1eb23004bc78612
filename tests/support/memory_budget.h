// Sets the process's memory budget for the length of a test.
#pragma once

#include "common/memory_budget.h"

namespace ringfeed::testing {

class ScopedBudget {
 public:
  explicit ScopedBudget(ByteSize budget) { memory::set_budget(budget); }
  ScopedBudget(const ScopedBudget&) = delete;
  ~ScopedBudget() { memory::set_budget(before_); }

 private:
  ByteSize before_ = memory::budget();
};

}  // namespace ringfeed::testing
