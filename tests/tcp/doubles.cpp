#include "tests/tcp/doubles.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>

namespace headway::tcp::test {
namespace {

void run_hook(const ScriptedApplication::Hook& hook) {
  if (hook) hook();
}

}  // namespace

ByteView content(Offset offset, std::size_t size) {
  static const std::vector<std::uint8_t> twice = [] {
    std::vector<std::uint8_t> bytes(2 * content_period);
    std::uint32_t state = 1;
    for (std::size_t i = 0; i < content_period; ++i) {
      state = state * 1'664'525 + 1'013'904'223;
      bytes[i] = bytes[i + content_period] = static_cast<std::uint8_t>(state >> 24U);
    }
    return bytes;
  }();
  return ByteView{twice}.subspan(static_cast<std::size_t>(offset) % content_period, size);
}

bool is_content(Offset offset, ByteView bytes) {
  const std::uint8_t* expected = content(offset, bytes.size()).data();
  return bytes.data() == expected || bytes.empty() || std::memcmp(bytes.data(), expected, bytes.size()) == 0;
}

Offset RecordingLink::offset_of(const Segment& segment) {
  const wire::Seq seq = segment.header.seq;
  Position& latest = latest_[segment.flow.remote_port];
  const Offset offset = segment.header.has(wire::TcpFlags::syn)
                            ? -1
                            : latest.offset + static_cast<std::int32_t>((seq - latest.seq).count());
  latest = {.seq = seq, .offset = offset};
  return offset;
}

bool RecordingLink::send(const Segment& segment) {
  if (room == 0 || full_port == segment.flow.interface) {
    ++refusals;
    return false;
  }
  if (room != unlimited) --room;
  ++runs;

  Payload payload = segment.payload;
  EXPECT_LE(payload.size(), std::max(longest_run, segment.mss));
  Sent next{.flow = segment.flow, .header = segment.header, .offset = offset_of(segment), .ecn = segment.ecn};
  do {
    for (next.size = 0; !payload.empty() && Bytes{next.size} < segment.mss;) {
      const Slice slice = payload.take(segment.mss - Bytes{next.size});
      EXPECT_TRUE(slice.pin->held());
      EXPECT_TRUE(is_content(next.end(), slice.bytes)) << "wrong bytes sent at " << next.end();
      next.size += size_of(slice.bytes).count();
    }
    next.header.flags = segment.header.flags;
    if (!payload.empty()) next.header.flags = without(next.header.flags, wire::TcpFlags::psh | wire::TcpFlags::fin);
    if (next.header.seq != segment.header.seq) next.header.flags = without(next.header.flags, wire::TcpFlags::cwr);
    if (watch) watch(next);
    sent.push_back(next);
    next.header.seq += Bytes{next.size};
    next.offset += next.size;
  } while (!payload.empty());
  return true;
}

void ScriptedApplication::on_open(StreamId id, Instant /*now*/) {
  EXPECT_TRUE(open_.emplace(id, &streams.emplace_back(Stream{.id = id})).second) << "the id is in use";
  run_hook(after_open);
}

std::size_t ScriptedApplication::on_input(StreamId id, ByteView bytes, Instant /*now*/) {
  Stream& stream = open_stream(id);
  EXPECT_FALSE(bytes.empty());
  EXPECT_EQ(stream.input_ends, 0U);
  EXPECT_TRUE(is_content(stream.taken, bytes)) << "wrong bytes delivered at " << stream.taken;
  const std::size_t taken = std::min(bytes.size(), appetite);
  appetite -= taken;
  stream.taken += static_cast<Offset>(taken);
  run_hook(after_input);
  return taken;
}

void ScriptedApplication::on_input_end(StreamId id, Instant /*now*/) {
  EXPECT_EQ(++open_stream(id).input_ends, 1U);
  run_hook(after_input_end);
}

void ScriptedApplication::on_writable(StreamId id, Instant /*now*/) {
  ++open_stream(id).writables;
  run_hook(after_writable);
}

void ScriptedApplication::on_deadline(StreamId id, Instant /*now*/) {
  ++open_stream(id).deadlines;
  run_hook(after_deadline);
}

void ScriptedApplication::on_close(StreamId id) {
  open_stream(id).closed = true;
  open_.erase(id);
}

}  // namespace headway::tcp::test
