package schemas

#Pipeline: {
	// How the console shows the site. It changes no output.
	console?: {
		// The rooms of the map, by name. Homecare fills them in from its #site.
		rooms?: [string]: {
			// The room's middle as [x, y], in metres with y pointing up. Walls are guessed from it.
			at?: [number, number]
			// Two opposite corners as [x0, y0, x1, y1], in place of the guess.
			box?: [number, number, number, number]
		}
		// The keys that are listed even if nothing has been heard of them.
		residents?: [...string]
		// What to call a key or a room.
		names?: [string]: string & !=""
	}
}
