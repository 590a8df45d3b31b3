package activity

// Simulated trials test the classifiers. These cases show what happens without the radar.
_still: [{time: 0, ax: 0, ay: 0, az: 1, gx: 0, gy: 0, gz: 0, mx: 14, my: 10, mz: -46, repeat: {every: "10ms", until: "4.3s"}}]

tests: {
	for strategy, absent in {features: ["radar"], logp: ["radar"], fuzzy: ["radar"], vote: ["radar_svm", "radar_knn"]} {
		"\(strategy) carries on without the radar, and stillness is no fall": {
			tags: fusion: strategy
			input: imu:   _still
			wait: "1m"
			expect: activity: [{time: "4s", degraded: true, missing: absent}]
			expect: alerts: []
		}
	}
}
