// A one-servo gripper for emgstream's `serial` output. It holds still when the commands stop coming.
#include <Servo.h>

#include "CommandReceiver.h"

const int SERVO_PIN = 9;
const float OPEN_US = 1000, CLOSED_US = 2000;
const float TRAVEL_MS = 1000;  // from open to closed at full speed
const uint32_t LONGEST_STEP_MS = 20;

CommandReceiver receiver;
Servo servo;
float pulseUs = (OPEN_US + CLOSED_US) / 2;
uint32_t lastPass = 0;

void setup() { Serial.begin(115200); }

void loop() {
  const uint32_t now = millis();
  while (Serial.available()) receiver.feed(Serial.read(), now);

  const uint32_t elapsed = now - lastPass < LONGEST_STEP_MS ? now - lastPass : LONGEST_STEP_MS;
  lastPass = now;
  const int direction = (strcmp(receiver.motion(), "close") == 0) - (strcmp(receiver.motion(), "open") == 0);
  const int velocity = direction * receiver.speed(now);
  if (velocity == 0) return;  // the pulses go on, so the grip holds

  pulseUs += (CLOSED_US - OPEN_US) * (velocity / 1000.0) * (elapsed / TRAVEL_MS);
  pulseUs = constrain(pulseUs, OPEN_US, CLOSED_US);
  // Not in setup(): opening the port restarts most boards, and a restart must not move the gripper.
  if (!servo.attached()) servo.attach(SERVO_PIN);
  servo.writeMicroseconds(pulseUs);
}
