// The stack's data structures, each held equal to a plain model under random operations.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <map>
#include <vector>

#include "engine/base/timer_wheel.hpp"
#include "engine/tcp/flow_table.hpp"
#include "engine/tcp/receive_buffer.hpp"
#include "tests/tcp/doubles.hpp"

namespace headway::tcp::test {
namespace {

constexpr int operations = 150;

std::uint32_t any_below(std::uint32_t bound) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0U, bound));
}

void require(bool holds, std::string_view what) {
  if (!holds) RC_FAIL(std::string{what});
}

wire::Seq just_before_the_wrap() {
  return wire::Seq{0} - Bytes{any_below(20'000)};
}

void check_timer_wheel() {
  const auto any_span = [] { return Duration{std::int64_t{any_below(1000)} << any_below(38)}; };
  const auto tick_of = [](Instant time) { return std::chrono::ceil<std::chrono::microseconds>(time); };
  TimerWheel wheel;
  std::vector<Timer> timers(12);
  std::map<Timer*, Instant> due;
  Instant now{any_span()};
  for (int i = 0; i < operations; ++i) {
    Timer& timer = timers[any_below(12)];
    const std::uint32_t operation = any_below(8);
    if (operation == 0) {
      timer.cancel();
      due.erase(&timer);
    } else if (operation < 6) {
      const Instant deadline = operation == 1 ? now - any_span() : now + any_span();
      wheel.wake_by(timer, deadline);
      due[&timer] = due.contains(&timer) ? std::min(due[&timer], deadline) : deadline;
    } else {
      now += any_span();
      std::size_t budget = operation == 6 ? any_below(4) : SIZE_MAX;
      while (Timer* fired = wheel.expire(now, budget)) {
        require(due.contains(fired) && due[fired] <= now, "only a timer that is due fires");
        due.erase(fired);
      }
      for (const auto& each : due) require(budget == 0 || tick_of(each.second) > now, "every timer that is due fires");
    }
    for (const auto& each : due) {
      require(wheel.next_wakeup() <= std::max<Instant>(tick_of(each.second), now), "the wake-up is not late");
    }
  }
}

// Few hashes, which crowd both ends of the index, so that runs are long and wrap.
void check_flow_table() {
  struct Entry {
    net::Flow flow;
    FlowHash hash;
  };
  const std::uint32_t capacity = 1 + any_below(16);
  const std::uint32_t spread = 1 + any_below(8);
  const auto hash_of = [&](std::uint16_t port) { return FlowHash{port % spread - 3}; };
  FlowTable<Entry> table{capacity};
  std::map<std::uint16_t, Entry*> model;
  for (int i = 0; i < operations; ++i) {
    const auto port = static_cast<std::uint16_t>(any_below(24));
    if (model.contains(port)) {
      table.erase(*model.extract(port).mapped());
    } else {
      Entry* added = table.insert({.remote_port = port}, hash_of(port));
      require((added == nullptr) == (model.size() == capacity), "only a full table refuses");
      if (added != nullptr) model[port] = added;
    }
    for (std::uint16_t other = 0; other < 24; ++other) {
      require(table.find({.remote_port = other}, hash_of(other)) == (model.contains(other) ? model[other] : nullptr),
              "a look-up finds what the model holds");
      require(!model.contains(other) || !table.lacks(hash_of(other)), "the map denies nothing that is there");
      require(!model.empty() || table.lacks(hash_of(other)), "and is clear when the table is");
    }
    std::size_t seen = 0;
    for (std::size_t at = 0; (at = table.scan(at, 5, [&](const Entry&) { ++seen; })) != 0;) {
    }
    require(seen == model.size(), "a scan sees each entry once");
  }
}

void check_range(Payload payload, Offset from, Offset to) {
  while (!payload.empty()) {
    const Slice slice = payload.take(Bytes{700});
    require(!slice.bytes.empty() && is_content(from, slice.bytes), "a range holds what was appended");
    from += size_of(slice.bytes).count();
  }
  require(from == to, "a range has the size asked for");
}

void check_send_queue() {
  const wire::Seq start = just_before_the_wrap();
  Pool<Piece> pool{8};
  Pin pin;
  SendQueue queue{start};
  std::vector<std::uint32_t> ends;
  std::uint32_t acked = 0;
  std::uint32_t end = 0;
  for (int i = 0; i < operations; ++i) {
    const std::uint32_t operation = any_below(3);
    const std::uint32_t from = acked + any_below(end - acked + 1);
    if (operation == 0) {
      const std::uint32_t size = any_below(4) == 0 ? 0 : 1 + any_below(2000);
      const Slice slice{.bytes = content(end, size), .pin = &pin};
      const bool taken = queue.append({&slice, 1}, pool);
      require(taken == (ends.size() < 8), "only an empty pool refuses");
      if (taken && size != 0) ends.push_back(end += size);
    } else if (operation == 1) {
      acked = any_below(4) == 0 ? end : from;
      queue.release(start + Bytes{acked}, pool);
      std::erase_if(ends, [&](std::uint32_t each) { return each <= acked; });
    } else {
      const std::uint32_t size = any_below(end - from + 1);
      check_range(queue.range(start + Bytes{from}, Bytes{size}), from, from + size);
    }
    require(queue.end() == start + Bytes{end} && pool.use().used == ends.size() && pin.held() == !ends.empty(),
            "exactly the unacknowledged pieces are held");
  }
}

// The model is one flag for each block of bytes. 32 gaps need 64 blocks, which it never reaches.
void check_receive_buffer() {
  const wire::Seq start = just_before_the_wrap();
  const std::uint32_t block = 1 + any_below(ReceiveBuffer::capacity.count() / 60);
  Pool<ReceiveBuffer::Page> pool{128};
  ReceiveBuffer buffer{start};
  std::vector<bool> have(std::size_t{4} * operations + 64);
  std::uint32_t in_order = 0;  // in blocks
  std::uint32_t read = 0;      // in bytes
  for (int i = 0; i < operations; ++i) {
    const std::uint32_t first = in_order + (any_below(3) == 0 ? 0 : any_below(56));
    const std::uint32_t end = first + 1 + any_below(4);
    if (Bytes{end * block - read} <= ReceiveBuffer::capacity && end < have.size()) {
      const std::uint32_t offset = first * block;
      require(buffer.store(start + Bytes{offset}, content(offset, end * block - offset), pool), "it is stored");
      for (std::uint32_t each = first; each < end; ++each) have[each] = true;
      while (have[in_order]) ++in_order;
    }
    for (std::uint32_t reads = any_below(4); reads > 0; --reads) {
      require(is_content(read, buffer.front()), "bytes come out in order");
      const std::uint32_t size = std::min(size_of(buffer.front()).count(), any_below(10'000));
      buffer.consume(Bytes{size}, pool);
      read += size;
    }
    const Bytes whole{in_order * block};
    require(buffer.end() == start + whole && buffer.unread() == whole - Bytes{read}, "it ends at the first gap");
    require(buffer.has_gap() == (std::find(have.begin() + in_order, have.end(), true) != have.end()), "gaps agree");
  }
  buffer.release_pages(pool);
  require(pool.use().used == 0, "every page goes back");
}

TEST(Structures, TheTimerWheelEqualsAMapOfDeadlines) {
  EXPECT_TRUE(rc::check(&check_timer_wheel));
}

TEST(Structures, TheFlowTableEqualsAMap) {
  EXPECT_TRUE(rc::check(&check_flow_table));
}

TEST(Structures, TheSendQueueEqualsAByteString) {
  EXPECT_TRUE(rc::check(&check_send_queue));
}

TEST(Structures, TheReceiveBufferEqualsABitmap) {
  EXPECT_TRUE(rc::check(&check_receive_buffer));
}

TEST(Structures, TheReceiveBufferBoundsItsGapsAndStillFillsThem) {
  Pool<ReceiveBuffer::Page> pool{4};
  ReceiveBuffer buffer{wire::Seq{0}};
  for (std::uint32_t i = 1; i <= 40; ++i) {
    EXPECT_EQ(buffer.store(wire::Seq{10 * i}, content(Offset{10} * i, 1), pool), i <= 32);
  }
  EXPECT_TRUE(buffer.store(wire::Seq{0}, content(0, 5), pool));
  EXPECT_TRUE(buffer.store(wire::Seq{5}, content(5, 315), pool));
  EXPECT_EQ(buffer.unread(), Bytes{321});
  EXPECT_TRUE(is_content(0, buffer.front()));
}

}  // namespace
}  // namespace headway::tcp::test
