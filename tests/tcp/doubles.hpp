// What stands below and above the stack in a test: a link that records, and an application that does as it is told.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "engine/tcp/stack.hpp"

namespace headway::tcp::test {

// A place in one direction of a connection. The first byte of data is 0, so the SYN is -1. It does not wrap.
using Offset = std::int64_t;

// Every stream, in either direction, carries this content. Its period is a prime, so a misplaced byte shows.
inline constexpr std::size_t content_period = 250'007;
ByteView content(Offset offset, std::size_t size);  // at most one period
bool is_content(Offset offset, ByteView bytes);

// One segment as it would appear on the wire.
struct Sent {
  net::Flow flow;
  wire::TcpHeader header;
  Offset offset = 0;
  std::uint32_t size = 0;
  wire::Ecn ecn = wire::Ecn::not_ect;

  [[nodiscard]] Offset end() const { return offset + size; }
};

// Cuts runs into segments, and fails the test if a byte is not the one that belongs at its sequence number.
class RecordingLink final : public Link {
 public:
  static constexpr std::size_t unlimited = SIZE_MAX;

  bool send(const Segment& segment) override;
  void suspect(const net::Flow& /*flow*/) override { ++suspicions; }

  std::deque<Sent> sent;
  std::size_t room = unlimited;            // how many more calls it accepts
  std::optional<std::uint16_t> full_port;  // refuses everything
  std::function<void(const Sent&)> watch;  // runs inside the stack's call
  unsigned runs = 0;
  unsigned refusals = 0;
  unsigned suspicions = 0;

 private:
  struct Position {
    wire::Seq seq;
    Offset offset = 0;
  };

  Offset offset_of(const Segment& segment);

  std::map<std::uint16_t, Position> latest_;  // by the client's port
};

// Takes input, checks it and counts its callbacks. A test may add to any of them.
class ScriptedApplication final : public Application {
 public:
  struct Stream {
    StreamId id{};
    Offset written = 0;
    Offset taken = 0;
    unsigned input_ends = 0;
    unsigned writables = 0;
    unsigned deadlines = 0;
    bool closed = false;
    Instant idle_since = never;
  };
  using Hook = std::function<void()>;

  void on_open(StreamId id, Instant now) override;
  std::size_t on_input(StreamId id, ByteView bytes, Instant now) override;
  void on_input_end(StreamId id, Instant now) override;
  void on_writable(StreamId id, Instant now) override;
  void on_deadline(StreamId id, Instant now) override;
  void on_close(StreamId id) override;
  [[nodiscard]] Instant idle_since(StreamId id, Instant /*deadline*/) const override {
    return open_.at(id)->idle_since;
  }

  std::deque<Stream> streams;       // in order of opening
  std::size_t appetite = SIZE_MAX;  // how much more input it takes
  Hook after_open;
  Hook after_input;
  Hook after_input_end;
  Hook after_writable;
  Hook after_deadline;

 private:
  Stream& open_stream(StreamId id) { return *open_.at(id); }

  std::map<StreamId, Stream*> open_;
};

}  // namespace headway::tcp::test
