// Clients that begin something and leave it unfinished must not hold up the rest.
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

class Crowding : public Rig {
 protected:
  Peer& begin_with(const Octets& bytes) {
    Peer& peer = dial();
    peer.silent = true;
    send(peer, bytes);
    return peer;
  }

  const Octets start_of_hello_{22, 3, 1, 0, 4, 1, 0, 2, 0};  // a whole record, with the header of a 512-byte message
};
ON_EACH_BACK_END(Crowding);

TEST_P(Crowding, SixBytesOfALongRecordCannotDelayAClientHello) {
  limits.input_memory = 32 * BufferPool::slab_size;
  for (int i = 0; i < 40; ++i) begin_with({22, 3, 1, 0x40, 0, 1});
  EXPECT_EQ(count(Event::handshakes_refused), 40U - 17);
  EXPECT_TRUE(connect().tls.established());
  EXPECT_EQ(count(Event::input_waits), 0U);
}

TEST_P(Crowding, NorCanSixBytesOfAShortOne) {
  limits.input_memory = 8 * BufferPool::slab_size;  // each holds five such records, and four are the reserve
  for (int i = 0; i < 40; ++i) begin_with({22, 3, 1, 0x0c, 0, 1});
  Peer& peer = connect();
  say(peer, "a request");
  EXPECT_EQ(visit().input, "a request");
  EXPECT_EQ(count(Event::input_waits), 20U);
  EXPECT_EQ(count(Event::input_evictions), 0U);
}

TEST_P(Crowding, AShortRecordDoesNotWaitBehindLongOnes) {
  limits.input_memory = 6 * BufferPool::slab_size;
  for (int i = 0; i < 4; ++i) connect();
  for (Peer& peer : peers) {
    send(peer, ByteView{sealed(peer, ContentType::application_data, Octets(16'384, 'x'))}.first(6));
  }
  ASSERT_EQ(count(Event::input_waits), 2U);
  EXPECT_TRUE(connect().tls.established());
}

TEST_P(Crowding, HellosInPiecesLeavePlacesForWholeOnes) {
  limits.handshakes = 8;
  for (int i = 0; i < 20; ++i) begin_with(start_of_hello_);
  EXPECT_EQ(used("tls_handshakes"), 5U);
  EXPECT_EQ(count(Event::handshakes_refused), 15U);
  EXPECT_TRUE(connect().tls.established());
}

TEST_P(Crowding, TinyRecordsBuyAHandshakeNoTime) {
  limits.handshakes = 1;
  Peer& trickler = begin_with(start_of_hello_);
  Peer& newcomer = dial();
  for (int i = 0; i < 4; ++i) {
    wait(700ms);
    send(trickler, Octets{22, 3, 1, 0, 1, 3});
  }
  EXPECT_FALSE(trickler.reset || newcomer.tls.established());
  wait(400ms);
  EXPECT_TRUE(trickler.reset && newcomer.tls.established());
}

}  // namespace
}  // namespace headway::tls::test
